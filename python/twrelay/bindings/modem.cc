#include "baton.h"
#include "signal_argument.h"

#include <gnuradio/twrelay/dsp/ranked.h>
#include <gnuradio/twrelay/modem/detection.h>
#include <gnuradio/twrelay/modem/ofdm.h>

#include <pybind11/stl.h>

namespace gr::twrelay::bindings {
namespace {

using Samples = Table<dsp::Sample>;

modem::Numerology checked(std::size_t fft_size, std::size_t prefix, std::size_t subcarriers) {
    if (subcarriers % 2 || subcarriers >= fft_size || prefix > fft_size)
        refuse("fft_size", "must exceed the subcarriers, which are even, and hold the prefix");
    return {fft_size, prefix};
}

Samples modulate(py::handle signal, std::size_t fft_size, std::size_t prefix, double delay,
                 double drift, double frequency, float gain, std::size_t head, std::size_t tail,
                 py::handle rest) {
    const InputArgument symbols(signal, "symbols");
    std::vector<dsp::Input> parts{symbols};
    if (!rest.is_none()) {
        InputArgument further(sample_array(rest, "rest"), "rest");
        further.require_ports(symbols.ports.size());
        further.require_shape(further.items, symbols.subcarriers);
        parts.push_back(further);
    }
    const std::size_t count = symbols.items + (parts.size() > 1 ? parts[1].items : 0);
    const modem::Numerology numerology = checked(fft_size, prefix, symbols.subcarriers);
    const std::size_t length = count * numerology.symbol_samples();
    Samples burst({symbols.ports.size(), head + length + tail});
    OutputArgument samples(burst, "samples");
    {
        const OutOfPython released(symbols.ports.size() * count * symbols.subcarriers);
        for (dsp::Sample*& port : samples.ports) {
            port = std::fill_n(port, head, dsp::Sample{});
            std::fill_n(port + length, tail, dsp::Sample{});
        }
        modem::modulate(numerology, parts, {delay, drift, frequency}, gain, samples);
    }
    return burst;
}

py::tuple demodulate(py::handle signal, const Samples& dc, std::size_t fft_size, std::size_t prefix,
                     std::size_t subcarriers, std::size_t backoff, double delay, double drift,
                     double frequency, float gain) {
    const InputArgument samples(signal, "samples");
    const modem::Numerology numerology = checked(fft_size, prefix, subcarriers);
    require_shape(dc, "dc", {samples.ports.size()});
    if (backoff > prefix)
        refuse("backoff", "must be within the prefix");
    Samples cells({samples.ports.size(), samples.items / numerology.symbol_samples(), subcarriers});
    const OutputArgument symbols(cells, "symbols");
    Samples unused({samples.ports.size(), symbols.items, fft_size - subcarriers - 1});
    const OutputArgument guards(unused, "guards");
    {
        const OutOfPython released(symbols.ports.size() * symbols.samples_per_port());
        modem::demodulate(numerology, samples, dc.data(), {delay, drift, frequency}, backoff, gain,
                          symbols, guards);
    }
    return py::make_tuple(cells, unused);
}

py::tuple condition(py::handle signal) {
    const OutputArgument samples(signal, "samples");
    Samples means(samples.ports.size());
    const std::size_t clipped = modem::condition(samples, means.mutable_data());
    return py::make_tuple(means, clipped);
}

Table<float> symbol_powers(py::handle signal, std::size_t length, std::size_t last, bool loudest) {
    const InputArgument samples(signal, "samples");
    if (!last || last > length || samples.ports.empty())
        refuse("last", "must be from 1 to length, and samples must have a port");
    Table<float> powers(samples.samples_per_port() / length);
    modem::symbol_powers(samples, powers.size(), length, last, loudest, powers.mutable_data());
    return powers;
}

float ranked(const Table<float>& values, std::size_t rank) {
    if (rank >= std::size_t(values.size()))
        refuse("rank", "must be less than the number of values");
    return dsp::ranked({values.data(), values.data() + values.size()}, rank);
}

std::vector<std::pair<std::size_t, double>> find_repetitions(py::handle signal, const Samples& dc,
                                                             std::size_t period, std::size_t length,
                                                             std::size_t most) {
    const InputArgument samples(signal, "samples");
    require_shape(dc, "dc", {samples.ports.size()});
    if (period >= length)
        refuse("length", "must exceed the period");
    py::gil_scoped_release released;
    std::vector<std::pair<std::size_t, double>> found;
    for (const auto& each : modem::find_repetitions(samples, dc.data(), period, length, most))
        found.emplace_back(each.start, each.cycles);
    return found;
}

std::pair<double, double> match(py::handle signal, const Samples& dc, const Samples& waveform,
                                double frequency, std::size_t paths) {
    const InputArgument samples(signal, "samples");
    require_shape(dc, "dc", {samples.ports.size()});
    if (paths < 1)
        refuse("paths", "must be positive");
    const auto best =
        modem::match(samples, dc.data(), waveform.data(), waveform.size(), frequency, paths);
    return {best.start, best.score};
}

} // namespace

PYBIND11_MODULE(_modem, module) {
    using namespace py::literals;
    module.doc() = "The OFDM modem's work on samples; see _modem.pyi.";
    module.def("modulate", modulate, "symbols"_a, "fft_size"_a, "prefix"_a, "delay"_a, "drift"_a,
               "frequency"_a, "gain"_a, "head"_a, "tail"_a, "rest"_a = py::none());
    module.def("demodulate", demodulate, "samples"_a, "dc"_a, "fft_size"_a, "prefix"_a,
               "subcarriers"_a, "backoff"_a, "delay"_a, "drift"_a, "frequency"_a, "gain"_a);
    module.def("condition", condition, "samples"_a);
    module.def("symbol_powers", symbol_powers).def("ranked", ranked);
    module.def("find_repetitions", find_repetitions, "samples"_a, "dc"_a, "period"_a, "length"_a,
               "most"_a);
    module.def("match", match, "samples"_a, "dc"_a, "waveform"_a, "frequency"_a, "paths"_a);
}

} // namespace gr::twrelay::bindings
