#include "signal_argument.h"

#include <gnuradio/twrelay/dsp/payload.h>

namespace gr::twrelay::bindings {
namespace {

using Samples = Table<dsp::Sample>;
using Bytes = Table<std::uint8_t>;

std::size_t payload_cells(const Bytes& mask, std::size_t symbols, std::size_t subcarriers) {
    require_shape(mask, "mask", {symbols, subcarriers});
    const std::uint8_t* const cells = mask.data();
    std::uint32_t pilots = 0, seen = 0;
    for (std::size_t n = 0; n < symbols * subcarriers; ++n) {
        pilots += cells[n];
        seen |= cells[n];
    }
    if (seen > 1)
        refuse("mask", "must hold zeros and ones");
    return symbols * subcarriers - pilots;
}

void require_size(const py::array& array, const char* name, const py::array& estimates) {
    if (array.size() != estimates.size())
        refuse(name, "must have an entry for each estimate");
}

Samples place(py::handle pilot_signal, const Bytes& mask, const Bytes& labels,
              const Samples& points) {
    const InputArgument pilots(pilot_signal, "pilots");
    const std::size_t cells = pilots.samples_per_port();
    const std::size_t open = payload_cells(mask, pilots.items, pilots.subcarriers);
    const std::size_t ports = pilots.ports.size(), streams = labels.ndim() ? labels.shape(0) : 0;
    require_shape(labels, "labels", {std::min(streams, ports), open});
    const std::size_t last = points.size() - 1;
    if (last > 255 || last & (last + 1))
        refuse("points", "must be a power of two, up to 256");
    Samples symbols({ports, pilots.items, pilots.subcarriers});
    dsp::Sample* const to = symbols.mutable_data();
    for (std::size_t port = 0; port < streams; ++port)
        dsp::place_payload(mask.data(), cells, pilots.ports[port], labels.data() + port * open,
                           points.data(), last, to + port * cells);
    std::fill(to + streams * cells, to + ports * cells, dsp::Sample{});
    return symbols;
}

Samples pick(const Samples& signal, const Bytes& mask) {
    const InputArgument symbols(signal, "symbols");
    const std::size_t open = payload_cells(mask, symbols.items, symbols.subcarriers);
    Samples payload({symbols.ports.size(), open});
    for (std::size_t port = 0; port < symbols.ports.size(); ++port)
        dsp::pick_payload(mask.data(), symbols.samples_per_port(), symbols.ports[port],
                          payload.mutable_data() + port * open);
    return payload;
}

Table<float> spread(const Table<float>& values, const Bytes& mask) {
    if (values.ndim() != 2 || mask.ndim() != 2)
        refuse("values and mask", "must have two axes");
    const std::size_t rows = values.shape(0), symbols = mask.shape(0), k = values.shape(1);
    const std::size_t open = payload_cells(mask, symbols, k);
    Table<float> payload({rows, open});
    for (std::size_t row = 0; row < rows; ++row)
        dsp::spread_payload(mask.data(), symbols, k, values.data() + row * k,
                            payload.mutable_data() + row * open);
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
    module.def("place", place).def("pick", pick).def("spread", spread);
    module.def("unbias", unbias).def("compare", compare);
}

} // namespace gr::twrelay::bindings
