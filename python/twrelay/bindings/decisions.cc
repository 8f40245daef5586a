#include "baton.h"
#include "signal_argument.h"

#include <gnuradio/twrelay/dsp/decisions.h>
#include <gnuradio/twrelay/dsp/kernels.h>
#include <gnuradio/twrelay/estimation/fit.h>
#include <gnuradio/twrelay/estimation/response.h>

namespace gr::twrelay::bindings {
namespace {

using Matrices = Table<dsp::Sample>;

py::array to_array(const dsp::Stack& stack) {
    Table<std::complex<double>> array({stack.depth, stack.rows, stack.columns});
    stack.write(array.mutable_data());
    return array;
}

py::tuple fit(py::handle received_signal, py::handle own_signal, py::handle pilot_signal,
              const Table<std::uint8_t>& mask, std::size_t pilot_symbols, int bits,
              double phase_noise, bool smooth_noise, bool varying, int most_rounds,
              double settled) {
    InputArgument received(received_signal, "received"), own(own_signal, "own");
    InputArgument pilots(pilot_signal, "pilots");
    const std::size_t t = received.items, k = received.subcarriers, n = received.ports.size();
    const std::size_t d_own = own.ports.size(), d = pilots.ports.size();
    own.require_shape(t, k);
    pilots.require_shape(t, k);
    require_modulation(bits);
    require_shape(mask, "mask", {t, k});
    if (!n || !d || std::max({n, d_own, d}) > estimation::most_ports)
        refuse("received", "and pilots must have 1 to 16 ports, and own at most 16");
    if (!k)
        refuse("received", "must have a subcarrier");
    if (pilot_symbols <= d_own + d || pilot_symbols >= t)
        refuse("pilot_symbols", "must exceed the streams, and leave room for payload");

    Matrices rotated_array({n, t, k}), own_array({d_own, t, k});
    const OutputArgument rotated(rotated_array, "rotated"), rotated_own(own_array, "own");
    estimation::Fit found;
    {
        const OutOfPython released(n * t * k);
        found = estimation::fit({received, own, pilots, mask.data(), pilot_symbols, bits,
                                 phase_noise, smooth_noise, varying},
                                {most_rounds, settled}, rotated, rotated_own);
    }
    py::object reliability = py::none();
    if (!found.reliability.empty())
        reliability = Table<float>({d, t, k}, found.reliability.data());
    return py::make_tuple(to_array(found.echo), to_array(found.partner), to_array(found.noise_cov),
                          rotated_array, own_array, reliability);
}

dsp::Stack to_stack(const Table<std::complex<double>>& array, const char* name, std::size_t depth,
                    std::size_t rows, std::size_t columns) {
    require_shape(array, name, {depth, rows, columns});
    return {rows, columns, depth, array.data()};
}

py::tuple measure_response(py::handle received_signal, py::handle own_signal,
                           py::handle decoded_signal, std::size_t symbols,
                           const Table<std::complex<double>>& echo,
                           const Table<std::complex<double>>& channel,
                           const Table<std::complex<double>>& noise_cov) {
    InputArgument received(received_signal, "received"), own(own_signal, "own");
    InputArgument decoded(decoded_signal, "decoded");
    const std::size_t t = received.items, k = received.subcarriers, n = received.ports.size();
    const std::size_t d_own = own.ports.size(), d = decoded.ports.size();
    own.require_shape(t, k);
    decoded.require_shape(t, k);
    if (symbols <= n + d_own || symbols > t)
        refuse("symbols", "must exceed the ports, and be within the frame");
    const estimation::Response found = estimation::measure_response(
        received, own, decoded, symbols, to_stack(echo, "echo", k, n, d_own),
        to_stack(channel, "channel", k, n, d), to_stack(noise_cov, "noise_cov", k, n, n));
    return py::make_tuple(Table<std::complex<double>>({d, k}, found.gain.data()),
                          Table<double>({d, k}, found.sinr.data()));
}

Matrices decoder_weights(const Matrices& channel, const Matrices& noise_cov, float largest) {
    if (channel.ndim() != 3)
        refuse("channel", "must have shape (K, N, d)");
    const std::size_t k = channel.shape(0), n = channel.shape(1), d = channel.shape(2);
    require_shape(noise_cov, "noise_cov", {k, n, n});
    std::vector<std::complex<double>> exact(k * d * n);
    dsp::mmse_weights({n, d, k, channel.data()}, {n, n, k, noise_cov.data()}).write(exact.data());
    Matrices weights({k, d, n});
    std::transform(exact.begin(), exact.end(), weights.mutable_data(), [&](auto weight) {
        return std::norm(weight) <= double(largest) * largest ? dsp::Sample(weight) : dsp::Sample();
    });
    return weights;
}

py::tuple combine(py::handle received_signal, const Matrices& channel, float noise,
                  std::size_t first, std::size_t stride, int bits, double phase) {
    const InputArgument received(received_signal, "received");
    require_modulation(bits);
    require_shape(channel, "channel", {received.subcarriers, received.ports.size()});
    if (first >= stride || received.subcarriers % stride)
        refuse("stride", "must exceed first, and divide the subcarriers");
    if (!received.samples_per_port())
        refuse("received", "must not be empty");
    const std::size_t cells = received.items * received.subcarriers / stride;
    Matrices estimates(cells);
    Table<float> sinr(cells);
    const dsp::Combined found = dsp::combine(received, channel.data(), noise, first, stride, bits,
                                             phase, estimates.mutable_data(), sinr.mutable_data());
    return py::make_tuple(estimates, sinr, found.phase, found.slope, found.sinr);
}

} // namespace

PYBIND11_MODULE(_decisions, module) {
    using namespace py::literals;
    module.doc() = "Decisions on received symbols; see _decisions.pyi.";
    module.def("fit", fit, "received"_a, "own"_a, "pilots"_a, "mask"_a, "pilot_symbols"_a, "bits"_a,
               "phase_noise"_a, "smooth_noise"_a, "varying"_a, "most_rounds"_a, "settled"_a);
    module.def("measure_response", measure_response, "received"_a, "own"_a, "decoded"_a,
               "symbols"_a, "echo"_a, "channel"_a, "noise_cov"_a);
    module.def("limit_simd", dsp::limit_simd, "bits"_a);
    module.def("decoder_weights", decoder_weights, "channel"_a, "noise_cov"_a, "largest"_a);
    module.def("combine", combine, "received"_a, "channel"_a, "noise"_a, "first"_a, "stride"_a,
               "bits"_a, "phase"_a);
}

} // namespace gr::twrelay::bindings
