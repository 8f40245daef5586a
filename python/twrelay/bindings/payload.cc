#include "signal_argument.h"

#include <gnuradio/twrelay/dsp/payload.h>

namespace gr::twrelay::bindings {
namespace {

using Samples = Table<dsp::Sample>;
using Bytes = Table<std::uint8_t>;

using dsp::PayloadCells;

PayloadCells make_cells(const Bytes& mask) {
    if (mask.ndim() != 2)
        refuse("mask", "must have two axes");
    if (std::any_of(mask.data(), mask.data() + mask.size(), [](auto flag) { return flag > 1; }))
        refuse("mask", "must hold zeros and ones");
    return PayloadCells(mask.data(), mask.shape(0), mask.shape(1));
}

void require_size(const py::array& array, const char* name, const py::array& estimates) {
    if (array.size() != estimates.size())
        refuse(name, "must have an entry for each estimate");
}

Samples place(const PayloadCells& layout, py::handle pilot_signal, const Bytes& labels,
              const Samples& points) {
    InputArgument pilots(pilot_signal, "pilots");
    pilots.require_shape(layout.symbols, layout.subcarriers);
    const std::size_t cells = pilots.samples_per_port(), open = layout.count();
    const std::size_t ports = pilots.ports.size(), streams = labels.ndim() ? labels.shape(0) : 0;
    require_shape(labels, "labels", {std::min(streams, ports), open});
    const std::size_t last = points.size() - 1;
    if (last > 255 || last & (last + 1))
        refuse("points", "must be a power of two, up to 256");
    Samples symbols({ports, pilots.items, pilots.subcarriers});
    dsp::Sample* const to = symbols.mutable_data();
    for (std::size_t port = 0; port < streams; ++port)
        layout.place(pilots.ports[port], labels.data() + port * open, points.data(), last,
                     to + port * cells);
    std::fill(to + streams * cells, to + ports * cells, dsp::Sample{});
    return symbols;
}

Samples pick(const PayloadCells& layout, const Samples& signal) {
    InputArgument symbols(signal, "symbols");
    symbols.require_shape(layout.symbols, layout.subcarriers);
    Samples payload({symbols.ports.size(), layout.count()});
    for (std::size_t port = 0; port < symbols.ports.size(); ++port)
        layout.pick(symbols.ports[port], payload.mutable_data() + port * layout.count());
    return payload;
}

Table<float> spread(const PayloadCells& layout, const Table<float>& values) {
    const std::size_t rows = values.ndim() ? values.shape(0) : 0, k = layout.subcarriers;
    require_shape(values, "values", {rows, k});
    Table<float> payload({rows, layout.count()});
    for (std::size_t row = 0; row < rows; ++row)
        layout.spread(values.data() + row * k, payload.mutable_data() + row * layout.count());
    return payload;
}

Samples unbias(const Samples& estimates, const Table<float>& gain) {
    require_size(gain, "gain", estimates);
    auto unbiased = shaped_like<dsp::Sample>(estimates);
    dsp::unbias(estimates.data(), gain.data(), estimates.size(), unbiased.mutable_data());
    return unbiased;
}

py::tuple compare(const Samples& estimates, const Table<float>& gain, const Bytes& sent, int bits) {
    require_size(gain, "gain", estimates);
    require_size(sent, "sent", estimates);
    require_modulation(bits);
    const dsp::Errors errors =
        dsp::compare(estimates.data(), gain.data(), sent.data(), estimates.size(), bits);
    return py::make_tuple(errors.squared, errors.bits);
}

} // namespace

PYBIND11_MODULE(_payload, module) {
    module.doc() = "A frame's payload cells; see _payload.pyi.";
    py::class_<PayloadCells>(module, "PayloadCells")
        .def(py::init(&make_cells))
        .def("place", place)
        .def("pick", pick)
        .def("spread", spread);
    module.def("unbias", unbias).def("compare", compare);
}

} // namespace gr::twrelay::bindings
