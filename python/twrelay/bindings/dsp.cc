#include "signal_argument.h"

#include <gnuradio/twrelay/dsp/kernels.h>

namespace gr::twrelay::bindings {
namespace {

// Checks a product's arguments against each other, and returns the matrix in C order.
py::array checked_matrix(py::handle value, InputArgument& inputs, OutputArgument& outputs) {
    const py::array matrix = sample_array(value, "matrix");
    if (matrix.ndim() != 3)
        refuse("matrix", "must have shape (K, out, in)");
    const std::size_t items = inputs.has_shape() ? inputs.items : outputs.items;
    inputs.require_ports(matrix.shape(2));
    inputs.require_shape(items, matrix.shape(0));
    outputs.require_ports(matrix.shape(1));
    outputs.require_shape(items, matrix.shape(0));
    outputs.require_apart(inputs, "inputs", false);
    outputs.require_apart(outputs, "each other", true);
    return py::array_t<dsp::Sample, py::array::c_style>(matrix);
}

void multiply(py::handle matrix, py::handle inputs, py::handle outputs) {
    InputArgument x(inputs, "inputs");
    OutputArgument y(outputs, "outputs");
    const py::array weights = checked_matrix(matrix, x, y);
    py::gil_scoped_release released;
    dsp::multiply(static_cast<const dsp::Sample*>(weights.data()), x, y);
}

void subtract_product(py::handle matrix, py::handle inputs, py::handle minuend,
                      py::handle outputs) {
    InputArgument x(inputs, "inputs"), from(minuend, "minuend");
    OutputArgument y(outputs, "outputs");
    const py::array weights = checked_matrix(matrix, x, y);
    from.require_ports(y.ports.size());
    from.require_shape(y.items, y.subcarriers);
    y.require_apart(from, "minuend, unless they are the same ports", true);
    py::gil_scoped_release released;
    dsp::subtract_product(static_cast<const dsp::Sample*>(weights.data()), x, from, y);
}

py::array correlate(py::handle a, py::handle b) {
    InputArgument left(a, "a"), right(b, "b");
    if (!left.has_shape())
        left.require_shape(right.items, right.subcarriers);
    right.require_shape(left.items, left.subcarriers);
    py::array_t<std::complex<double>> sums(
        {left.subcarriers, left.ports.size(), right.ports.size()});
    std::complex<double>* data = sums.mutable_data();
    {
        py::gil_scoped_release released;
        dsp::correlate(left, right, data);
    }
    return sums;
}

py::array scale_to_power(const Table<std::complex<double>>& matrix, py::handle inputs,
                         double power) {
    const InputArgument x(inputs, "inputs");
    if (matrix.ndim() != 3)
        refuse("matrix", "must have shape (K, out, in)");
    const std::size_t rows = matrix.shape(1);
    require_shape(matrix, "matrix", {x.subcarriers, rows, x.ports.size()});
    auto scaled = shaped_like<std::complex<double>>(matrix);
    std::complex<double>* data = scaled.mutable_data();
    {
        py::gil_scoped_release released;
        dsp::scale_to_power(matrix.data(), rows, x, power, data);
    }
    return scaled;
}

} // namespace

PYBIND11_MODULE(_dsp, module) {
    using namespace py::literals;
    module.doc() = "Per-subcarrier linear algebra on signals; see _dsp.pyi.";
    module.def("multiply", multiply, "matrix"_a, "inputs"_a, "outputs"_a);
    module.def("subtract_product", subtract_product, "matrix"_a, "inputs"_a, "minuend"_a,
               "outputs"_a);
    module.def("correlate", correlate, "a"_a, "b"_a);
    module.def("scale_to_power", scale_to_power, "matrix"_a, "inputs"_a, "power"_a);
    module.def("limit_simd", dsp::limit_simd, "bits"_a);
}

} // namespace gr::twrelay::bindings
