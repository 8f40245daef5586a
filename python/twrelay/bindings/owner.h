// Calls from a gateway to the Python block that owns it.
#pragma once

#include <pybind11/pybind11.h>

namespace gr::twrelay::bindings {

// For `start` and `stop`. An exception from the one would hang the flowgraph, and from the other
// abort the program.
inline bool tell(pybind11::handle block, const char* method) {
    const pybind11::gil_scoped_acquire acquired;
    try {
        block.attr(method)();
    } catch (const pybind11::error_already_set& failure) {
        block.attr("_on_failure")(failure.value());
    }
    return true;
}

} // namespace gr::twrelay::bindings
