// Turns Python arguments into views of signals. Nothing is converted or copied: what does not fit
// raises ValueError naming the argument.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>

#include <algorithm>
#include <cstdint>
#include <string>
#include <type_traits>

namespace gr::twrelay::bindings {

namespace py = pybind11;

[[noreturn]] inline void refuse(const char* name, const std::string& reason) {
    throw py::value_error(std::string(name) + " " + reason);
}

inline py::array sample_array(py::handle value, const char* name) {
    if (!py::isinstance<py::array_t<dsp::Sample>>(value))
        refuse(name, "must be complex64 NumPy data");
    return py::reinterpret_borrow<py::array>(value);
}

// A sequence of (T, K) or (T,) arrays, or one (ports, T, K) or (ports, T) array. It keeps the
// arrays alive, so the GIL may be released while it exists. T is const for an input.
template <class T>
class SignalArgument : public dsp::Signal<T> {
public:
    SignalArgument(py::handle value, const char* name) : name_(name) {
        if (py::isinstance<py::array>(value)) {
            const py::array all = sample_array(value, name);
            read_layout(all, 1);
            for (py::ssize_t port = 0; port < all.shape(0); ++port)
                add_port(all, port * all.strides(0));
            owner_ = all;
        } else if (py::isinstance<py::sequence>(value)) {
            owner_ = py::tuple(py::reinterpret_borrow<py::object>(value));
            for (py::handle port : owner_) {
                const py::array one = sample_array(port, name);
                read_layout(one, 0);
                add_port(one, 0);
            }
        } else {
            refuse(name, "must be an array or a sequence of arrays");
        }
    }

    // An empty sequence has no shape of its own, and takes any.
    bool has_shape() const { return has_shape_; }

    void require_shape(std::size_t item_count, std::size_t subcarrier_count) {
        if (has_shape_ && (this->items != item_count || this->subcarriers != subcarrier_count))
            refuse(name_, "must have ports of shape " + describe(item_count, subcarrier_count) +
                              ", not " + describe(this->items, this->subcarriers));
        this->items = item_count;
        this->subcarriers = subcarrier_count;
        has_shape_ = true;
    }

    void require_ports(std::size_t count) const {
        if (this->ports.size() != count)
            refuse(name_, "must have " + std::to_string(count) + " ports, not " +
                              std::to_string(this->ports.size()));
    }

    // Refuses shared memory with a signal of the same shape; `in_place` allows port n to be port n.
    template <class U>
    void require_apart(const dsp::Signal<U>& other, const char* other_name, bool in_place) const {
        const std::size_t bytes = this->samples_per_port() * sizeof(T);
        for (std::size_t i = 0; i < this->ports.size(); ++i)
            for (std::size_t j = 0; j < other.ports.size(); ++j) {
                const auto mine = reinterpret_cast<std::uintptr_t>(this->ports[i]);
                const auto theirs = reinterpret_cast<std::uintptr_t>(other.ports[j]);
                const bool allowed = in_place && i == j && mine == theirs;
                if (!allowed && mine < theirs + bytes && theirs < mine + bytes)
                    refuse(name_, std::string("must not overlap ") + other_name);
            }
    }

private:
    static std::string describe(std::size_t rows, std::size_t columns) {
        return "(" + std::to_string(rows) + ", " + std::to_string(columns) + ")";
    }

    void read_layout(const py::array& array, py::ssize_t time_axis) {
        const py::ssize_t axes = array.ndim() - time_axis;
        if (axes != 1 && axes != 2)
            refuse(name_, "must have ports of shape (T, K) or (T,)");
        const py::ssize_t rows = array.shape(time_axis);
        const py::ssize_t columns = axes == 2 ? array.shape(time_axis + 1) : 1;
        require_shape(rows, columns);
        constexpr py::ssize_t size = sizeof(T);
        if (array.size() > 0 && ((rows > 1 && array.strides(time_axis) != columns * size) ||
                                 (columns > 1 && array.strides(time_axis + 1) != size)))
            refuse(name_, "must have C-contiguous ports");
        if (!std::is_const_v<T> && !array.writeable())
            refuse(name_, "must be writeable");
    }

    void add_port(const py::array& array, py::ssize_t byte_offset) {
        const auto address = reinterpret_cast<std::uintptr_t>(array.data()) + byte_offset;
        if (address % alignof(T) != 0)
            refuse(name_, "must be aligned");
        this->ports.push_back(reinterpret_cast<T*>(address));
    }

    const char* name_;
    py::object owner_;
    bool has_shape_ = false;
};

// An array that is converted if it has to be.
template <class T>
using Table = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline void require_shape(const py::array& array, const char* name,
                          std::initializer_list<std::size_t> shape) {
    const auto same = [](std::size_t wanted, py::ssize_t found) {
        return wanted == std::size_t(found);
    };
    if (std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim(), same))
        return;
    std::string text;
    for (std::size_t size : shape)
        text += (text.empty() ? "" : ", ") + std::to_string(size);
    refuse(name, "must have shape (" + text + ")");
}

inline void require_modulation(int bits) {
    if (bits != 1 && bits != 2 && bits != 4 && bits != 6 && bits != 8)
        refuse("bits", "must be 1, 2, 4, 6 or 8");
}

template <class T>
Table<T> shaped_like(const py::array& array) {
    return Table<T>(std::vector<py::ssize_t>(array.shape(), array.shape() + array.ndim()));
}

using InputArgument = SignalArgument<const dsp::Sample>;
using OutputArgument = SignalArgument<dsp::Sample>;

} // namespace gr::twrelay::bindings
