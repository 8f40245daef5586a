#include "signal_argument.h"

#include <gnuradio/twrelay/dsp/decisions.h>

namespace gr::twrelay::bindings {
namespace {

void check_bits(int bits) {
    if (bits != 1 && bits != 2 && bits != 4 && bits != 6)
        refuse("bits", "must be 1, 2, 4 or 6");
}

using Matrices = Table<dsp::Sample>;

py::tuple decide(py::handle heard_signal, py::handle own_signal, py::handle pilot_signal,
                 const Table<std::uint8_t>& mask, const Matrices& echo, const Matrices& partner,
                 const Matrices& weights, const Matrices& echo_matched, const Table<double>& mse,
                 int bits, double phase_noise, const py::object& earlier_phases) {
    InputArgument heard(heard_signal, "heard"), own(own_signal, "own");
    InputArgument pilots(pilot_signal, "pilots");
    const std::size_t t = heard.items, k = heard.subcarriers, n = heard.ports.size();
    const std::size_t d_own = own.ports.size(), d = pilots.ports.size();
    own.require_shape(t, k);
    pilots.require_shape(t, k);
    check_bits(bits);
    require_shape(mask, "mask", {t, k});
    require_shape(echo, "echo", {k, n, d_own});
    require_shape(partner, "partner", {k, n, d});
    require_shape(weights, "weights", {k, d, n});
    require_shape(echo_matched, "echo_matched", {k, d_own, n});
    require_shape(mse, "mse", {k, d});

    Table<double> phases({t, std::size_t{2}}), doubt({k, d});
    std::fill_n(phases.mutable_data(), 2 * t, 0.0);
    const bool first_pass = earlier_phases.is_none();
    if (!first_pass) {
        const Table<double> earlier(earlier_phases);
        require_shape(earlier, "phases", {t, 2});
        std::copy_n(earlier.data(), 2 * t, phases.mutable_data());
    }
    Matrices turned_array({n, t, k}), symbol_array({d_own + d, t, k});
    const OutputArgument turned(turned_array, "turned"), symbols(symbol_array, "symbols");
    const dsp::FrameModel model{echo.data(), partner.data(), weights.data(), echo_matched.data(),
                                mse.data(),  bits,           phase_noise};
    double *phase_data = phases.mutable_data(), *doubt_data = doubt.mutable_data();
    {
        py::gil_scoped_release released;
        dsp::decide(model, heard, own, {pilots, mask.data()}, first_pass, phase_data, turned,
                    symbols, doubt_data);
    }
    return py::make_tuple(turned_array, symbol_array, doubt, phases);
}

py::tuple combine(py::handle heard_signal, const Matrices& channel, float noise, std::size_t first,
                  std::size_t stride, int bits, double phase) {
    const InputArgument heard(heard_signal, "heard");
    check_bits(bits);
    require_shape(channel, "channel", {heard.subcarriers, heard.ports.size()});
    if (first >= stride || heard.subcarriers % stride)
        refuse("stride", "must exceed first, and divide the subcarriers");
    const std::size_t cells = heard.items * heard.subcarriers / stride;
    Matrices estimates(cells);
    Table<float> sinr(cells);
    Table<double> phases(heard.items);
    dsp::combine(heard, channel.data(), noise, first, stride, bits, phase, estimates.mutable_data(),
                 sinr.mutable_data(), phases.mutable_data());
    return py::make_tuple(estimates, sinr, phases);
}

} // namespace

PYBIND11_MODULE(_decisions, module) {
    using namespace py::literals;
    module.doc() = "Decisions on received symbols; see _decisions.pyi.";
    module.def("decide", decide, "heard"_a, "own"_a, "pilots"_a, "mask"_a, "echo"_a, "partner"_a,
               "weights"_a, "echo_matched"_a, "mse"_a, "bits"_a, "phase_noise"_a, "phases"_a);
    module.def("combine", combine, "heard"_a, "channel"_a, "noise"_a, "first"_a, "stride"_a,
               "bits"_a, "phase"_a);
}

} // namespace gr::twrelay::bindings
