// A frame's record as bytes. As nested PMTs it would cost more than the frame's FFTs.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>

#include <cstring>
#include <string>
#include <string_view>

namespace gr::twrelay::bindings {

namespace py = pybind11;

enum class Kind : char { none, no, yes, whole, real, bytes, tuple, record, reals, complexes };

inline py::tuple field_names(py::handle type) {
    static const py::handle key = PyUnicode_InternFromString("__match_args__");
    return py::getattr(type, key);
}

class RecordWriter {
public:
    std::string bytes;

    void write(py::handle value) {
        PyObject* object = value.ptr();
        if (value.is_none()) {
            put(Kind::none);
        } else if (PyBool_Check(object)) {
            put(object == Py_True ? Kind::yes : Kind::no);
        } else if (PyFloat_Check(object)) {
            put(Kind::real, PyFloat_AS_DOUBLE(object));
        } else if (PyBytes_Check(object)) {
            put_text(Kind::bytes, {PyBytes_AS_STRING(object), size_t(PyBytes_GET_SIZE(object))});
        } else if (PyTuple_Check(object)) {
            put(Kind::tuple, std::int64_t(PyTuple_GET_SIZE(object)));
            for (py::ssize_t index = 0; index < PyTuple_GET_SIZE(object); ++index)
                write(PyTuple_GET_ITEM(object, index));
        } else if (py::isinstance<py::array>(value)) {
            if (py::reinterpret_borrow<py::array>(value).dtype().kind() == 'c')
                put_array<std::complex<double>>(Kind::complexes, value);
            else
                put_array<double>(Kind::reals, value);
        } else if (PyIndex_Check(object)) {
            put(Kind::whole, value.cast<std::int64_t>());
        } else if (PyNumber_Check(object)) {
            put(Kind::real, value.cast<double>());
        } else {
            put_text(Kind::record, Py_TYPE(object)->tp_name);
            for (py::handle name : field_names(py::type::handle_of(value)))
                write(py::getattr(value, name));
        }
    }

private:
    template <class... Plain>
    void put(const Plain&... values) {
        (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
    }

    void put_text(Kind kind, std::string_view text) {
        put(kind, std::int64_t(text.size()));
        bytes += text;
    }

    template <class T>
    void put_array(Kind kind, py::handle value) {
        const py::array_t<T, py::array::c_style | py::array::forcecast> array(
            py::reinterpret_borrow<py::object>(value));
        put(kind, std::int64_t(array.ndim()));
        for (py::ssize_t axis = 0; axis < array.ndim(); ++axis)
            put(py::int_(array.shape(axis)).cast<std::uint16_t>());
        bytes.append(reinterpret_cast<const char*>(array.data()), array.nbytes());
    }
};

// Builds nothing but plain values and the dataclasses in `types`, whatever the bytes are.
class RecordReader {
public:
    RecordReader(std::string_view bytes, const py::dict& types) : rest_(bytes), types_(types) {}

    py::object read(int depth = 0) {
        if (depth > 8)
            refuse();
        switch (get<Kind>()) {
        case Kind::none:
            return py::none();
        case Kind::no:
            return py::bool_(false);
        case Kind::yes:
            return py::bool_(true);
        case Kind::whole:
            return py::int_(get<std::int64_t>());
        case Kind::real:
            return py::float_(get<double>());
        case Kind::bytes: {
            const std::string_view text = take(count());
            return py::bytes(text.data(), text.size());
        }
        case Kind::tuple: {
            py::tuple items(count());
            for (std::size_t index = 0; index < items.size(); ++index)
                PyTuple_SET_ITEM(items.ptr(), index, read(depth + 1).release().ptr());
            return items;
        }
        case Kind::record:
            return get_record(depth);
        case Kind::reals:
            return get_array<double>();
        case Kind::complexes:
            return get_array<std::complex<double>>();
        }
        refuse();
    }

private:
    [[noreturn]] static void refuse() { throw py::value_error("a twr_frame tag holds no record"); }

    std::string_view take(std::size_t size) {
        if (size > rest_.size())
            refuse();
        const std::string_view head = rest_.substr(0, size);
        rest_.remove_prefix(size);
        return head;
    }

    template <class Plain>
    Plain get() {
        Plain value;
        std::memcpy(&value, take(sizeof value).data(), sizeof value);
        return value;
    }

    // Of things that follow, each of which takes a byte at least.
    std::size_t count() {
        const auto value = get<std::uint64_t>();
        if (value > rest_.size())
            refuse();
        return value;
    }

    py::object get_record(int depth) {
        const std::string_view name = take(count());
        const auto key = py::reinterpret_steal<py::object>( // Latin-1 takes any damaged name
            PyUnicode_DecodeLatin1(name.data(), name.size(), nullptr));
        const py::handle type = key ? PyDict_GetItem(types_.ptr(), key.ptr()) : nullptr;
        if (!type || !PyType_Check(type.ptr()))
            refuse();
        const auto record = py::reinterpret_steal<py::object>(PyBaseObject_Type.tp_new(
            reinterpret_cast<PyTypeObject*>(type.ptr()), py::tuple().ptr(), nullptr));
        if (!record)
            throw py::error_already_set();
        for (py::handle field : field_names(type))
            if (PyObject_GenericSetAttr(record.ptr(), field.ptr(), read(depth + 1).ptr()))
                throw py::error_already_set();
        return record;
    }

    template <class T>
    py::object get_array() {
        std::vector<py::ssize_t> shape(count());
        std::size_t size = sizeof(T);
        for (py::ssize_t& length : shape) {
            length = get<std::uint16_t>();
            if (__builtin_mul_overflow(size, length, &size))
                refuse();
        }
        const std::string_view entries = take(size);
        py::array_t<T> array(shape);
        std::memcpy(static_cast<void*>(array.mutable_data()), entries.data(), size);
        return array;
    }

    std::string_view rest_;
    const py::dict& types_;
};

} // namespace gr::twrelay::bindings
