// Converts between Python values and PMTs. GNU Radio's own converters make a Python object of
// every array entry, which would cost more than the rest of a frame's work.
#include <pmt/pmt.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>

#include <complex>

namespace gr::twrelay::bindings {
namespace {

namespace py = pybind11;
using pmt::pmt_t;

constexpr int max_depth = 8;

pmt_t to_pmt(py::handle value);

template <class T>
using Dense = py::array_t<T, py::array::c_style | py::array::forcecast>;

pmt_t entries_to_pmt(const py::array& array) {
    const std::size_t size = array.size();
    if (py::isinstance<py::array_t<std::complex<float>>>(array))
        return pmt::init_c32vector(size, Dense<std::complex<float>>(array).data());
    if (array.dtype().kind() == 'c')
        return pmt::init_c64vector(size, Dense<std::complex<double>>(array).data());
    return pmt::init_f64vector(size, Dense<double>(array).data());
}

pmt_t with_entry(const pmt_t& dict, const std::string& key, const pmt_t& value) {
    return pmt::dcons(pmt::cons(pmt::intern(key), value), dict);
}

pmt_t dict_to_pmt(const py::dict& entries) {
    pmt_t dict = pmt::make_dict();
    for (const auto& [key, value] : entries)
        dict = with_entry(dict, key.cast<std::string>(), to_pmt(value));
    return dict;
}

pmt_t to_pmt(py::handle value) {
    if (value.is_none())
        return pmt::PMT_NIL;
    if (py::isinstance<py::bool_>(value))
        return pmt::from_bool(value.cast<bool>());
    if (py::isinstance<py::array>(value))
        return entries_to_pmt(py::reinterpret_borrow<py::array>(value));
    if (PyIndex_Check(value.ptr()))
        return pmt::from_long(value.cast<long>());
    if (py::isinstance<py::bytes>(value)) {
        const std::string bytes = value.cast<std::string>();
        return pmt::init_u8vector(bytes.size(), reinterpret_cast<const uint8_t*>(bytes.data()));
    }
    if (py::isinstance<py::str>(value))
        return pmt::intern(value.cast<std::string>());
    if (py::isinstance<py::tuple>(value)) {
        const pmt_t vector = pmt::make_vector(py::len(value), pmt::PMT_NIL);
        std::size_t index = 0;
        for (py::handle item : value)
            pmt::vector_set(vector, index++, to_pmt(item));
        return vector;
    }
    if (py::isinstance<py::dict>(value))
        return dict_to_pmt(py::reinterpret_borrow<py::dict>(value));
    return pmt::from_double(value.cast<double>());
}

template <class T>
py::array copy_entries(const pmt_t& vector) {
    std::size_t bytes = 0;
    const auto* data = static_cast<const T*>(pmt::uniform_vector_elements(vector, bytes));
    return py::array_t<T>(bytes / sizeof(T), data);
}

py::object from_pmt(const pmt_t& value, int depth);

py::object dict_from_pmt(pmt_t rest, int depth) {
    py::dict entries;
    for (; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const pmt_t entry = pmt::car(rest);
        if (!pmt::is_pair(entry) || !pmt::is_symbol(pmt::car(entry)))
            throw py::value_error("expected a dict whose keys are symbols");
        entries[py::str(pmt::symbol_to_string(pmt::car(entry)))] =
            from_pmt(pmt::cdr(entry), depth + 1);
    }
    return entries;
}

py::object from_pmt(const pmt_t& value, int depth) {
    if (depth > max_depth)
        throw py::value_error("the message is nested too deeply");
    if (!value || pmt::is_null(value))
        return py::none();
    if (pmt::is_bool(value))
        return py::bool_(pmt::to_bool(value));
    if (pmt::is_integer(value))
        return py::int_(pmt::to_long(value));
    if (pmt::is_uint64(value))
        return py::int_(pmt::to_uint64(value));
    if (pmt::is_real(value))
        return py::float_(pmt::to_double(value));
    if (pmt::is_complex(value))
        return py::cast(pmt::to_complex(value));
    if (pmt::is_symbol(value))
        return py::str(pmt::symbol_to_string(value));
    if (pmt::is_u8vector(value))
        return copy_entries<uint8_t>(value).attr("tobytes")();
    if (pmt::is_c32vector(value))
        return copy_entries<std::complex<float>>(value);
    if (pmt::is_c64vector(value))
        return copy_entries<std::complex<double>>(value);
    if (pmt::is_f32vector(value))
        return copy_entries<float>(value);
    if (pmt::is_f64vector(value))
        return copy_entries<double>(value);
    if (pmt::is_vector(value) || pmt::is_tuple(value)) {
        const pmt_t tuple = pmt::to_tuple(value);
        py::tuple items(pmt::length(value));
        for (std::size_t index = 0; index < items.size(); ++index)
            items[index] = from_pmt(pmt::tuple_ref(tuple, index), depth + 1);
        return items;
    }
    if (pmt::is_pair(value))
        return dict_from_pmt(value, depth);
    throw py::value_error("unexpected PMT " + pmt::write_string(value));
}

} // namespace

PYBIND11_MODULE(_messages, module) {
    using namespace py::literals;
    py::module::import("pmt");
    module.doc() = "Python values as PMTs; see _messages.pyi.";
    module.def("to_pmt", to_pmt, "value"_a);
    module.def("from_pmt", [](const pmt_t& value) { return from_pmt(value, 0); }, "value"_a);
}

} // namespace gr::twrelay::bindings
