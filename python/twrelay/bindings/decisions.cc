#include "signal_argument.h"

#include <gnuradio/twrelay/dsp/decisions.h>

namespace gr::twrelay::bindings {
namespace {

using Table = py::array_t<double, py::array::c_style | py::array::forcecast>;

void check_bits(int bits) {
    if (bits != 1 && bits != 2 && bits != 4 && bits != 6)
        refuse("bits", "must be 1, 2, 4 or 6");
}

void check_table(const Table& table, const char* name, std::size_t rows, std::size_t columns) {
    if (table.ndim() != 2 || std::size_t(table.shape(0)) != rows ||
        std::size_t(table.shape(1)) != columns)
        refuse(name, "must have shape (K, ports)");
}

Table soften(py::handle estimates, const Table& mse, int bits) {
    OutputArgument values(estimates, "estimates");
    check_bits(bits);
    check_table(mse, "mse", values.subcarriers, values.ports.size());
    Table doubt({values.subcarriers, values.ports.size()});
    double* sums = doubt.mutable_data();
    {
        py::gil_scoped_release released;
        dsp::soften(values, mse.data(), bits, sums);
    }
    return doubt;
}

} // namespace

PYBIND11_MODULE(_decisions, module) {
    using namespace py::literals;
    module.doc() = "Decisions on decoded symbols; see _decisions.pyi.";
    module.def("soften", soften, "estimates"_a, "mse"_a, "bits"_a);
}

} // namespace gr::twrelay::bindings
