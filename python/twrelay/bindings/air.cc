#include <gnuradio/twrelay/air/device_memory.h>
#include <gnuradio/twrelay/air/paced_air.h>
#include <gnuradio/twrelay/blocks/air_blocks.h>
#include <gnuradio/twrelay/dsp/kernels.h>
#include <pybind11/complex.h>
#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace gr::twrelay::bindings {
namespace {

namespace py = pybind11;
using namespace py::literals;
using namespace air;

template <class T>
void read(T& to, py::handle from, const char* name) {
    to = from[name].cast<T>();
}

#define READ(to, from, field) read((to).field, from, #field)

std::vector<Chain> to_chains(py::handle entries) {
    std::vector<Chain> chains;
    for (py::handle from : entries) {
        Chain& chain = chains.emplace_back();
        READ(chain, from, turn), READ(chain, from, dc), READ(chain, from, image);
        READ(chain, from, delay);
    }
    return chains;
}

NodePlan to_node(py::handle from) {
    NodePlan node;
    READ(node, from, start), READ(node, from, clock_error), READ(node, from, gain);
    READ(node, from, noise), READ(node, from, signal), READ(node, from, lo_offset);
    READ(node, from, tx_gain), READ(node, from, rx_gain);
    const auto [seconds, fraction] = from["epoch"].cast<std::pair<std::uint64_t, double>>();
    node.epoch = {seconds, fraction};
    node.transmit = to_chains(from["transmit"]);
    node.receive = to_chains(from["receive"]);
    return node;
}

RadioPlan to_radio(py::handle from) {
    RadioPlan radio;
    READ(radio, from, turnaround), READ(radio, from, burst_phase), READ(radio, from, linewidth);
    READ(radio, from, bits), READ(radio, from, clips), READ(radio, from, leakage);
    READ(radio, from, overflow_period), READ(radio, from, overflow_length);
    READ(radio, from, late_share), READ(radio, from, drops_late_burst);
    READ(radio, from, tail_loss), READ(radio, from, rise_time), READ(radio, from, needs_grid);
    READ(radio, from, pll_noise), READ(radio, from, pll_memory);
    READ(radio, from, evm), READ(radio, from, linear_gain), READ(radio, from, noise_figures);
    READ(radio, from, rx_buffer), READ(radio, from, tx_buffer);
    return radio;
}

FadingPlan to_fading(py::handle from) {
    FadingPlan fading;
    READ(fading, from, taps), READ(fading, from, profile), READ(fading, from, hold);
    READ(fading, from, doppler), READ(fading, from, gain2), READ(fading, from, reciprocal);
    READ(fading, from, direct), READ(fading, from, correlation), READ(fading, from, uplink2);
    for (py::handle link : from["table"]) {
        const auto taps =
            link.cast<py::array_t<Sample, py::array::c_style | py::array::forcecast>>();
        fading.table.emplace_back(taps.data(), taps.data() + taps.size());
    }
    return fading;
}

std::shared_ptr<Air> make_air(const py::dict& from) {
    Plan plan;
    READ(plan, from, sample_rate), READ(plan, from, carrier), READ(plan, from, seed);
    READ(plan, from, end), READ(plan, from, window), READ(plan, from, interpolator);
    READ(plan, from, longest_first_answer), READ(plan, from, longest_lack);
    for (int node = 0; node < node_count; ++node)
        plan.nodes[node] = to_node(from["nodes"][py::int_(node)]);
    plan.radio = to_radio(from["radio"]);
    plan.fading = to_fading(from["fading"]);
    READ(plan.interference, from["interference"], rate);
    READ(plan.interference, from["interference"], length);
    return std::make_shared<Air>(std::move(plan));
}

template <class AnyAir>
py::dict counters(const AnyAir& air, int node) {
    const Counters c = air.counters(node);
    return py::dict(
        "bursts"_a = c.bursts, "late_bursts"_a = c.late_bursts, "overflows"_a = c.overflows,
        "clipped_sent"_a = c.clipped_sent, "clipped_received"_a = c.clipped_received,
        "non_finite"_a = c.non_finite, "wrong_tag_types"_a = c.wrong_tag_types,
        "samples_outside_burst"_a = c.samples_outside_burst,
        "tags_inside_burst"_a = c.tags_inside_burst, "unstamped_bursts"_a = c.unstamped_bursts,
        "overlapping_bursts"_a = c.overlapping_bursts, "unfinished_bursts"_a = c.unfinished_bursts);
}

template <class Block>
void bind_block(py::module& module, const char* name) {
    py::class_<Block, sync_block, block, basic_block, std::shared_ptr<Block>>(module, name)
        .def(py::init([](const std::string& label, std::shared_ptr<Air> air, int node,
                         const blocks::FailureHandler& on_failure) {
            return gnuradio::make_block_sptr<Block>(label, air, node, on_failure);
        }));
}

} // namespace

PYBIND11_MODULE(_air, module) {
    py::module::import("gnuradio.gr");
    module.doc() = "The emulated air and its blocks; see _air.pyi.";
    module.attr("BLOCK_SIZE") = block_size;
    module.def("limit_simd", &dsp::limit_simd);
    py::enum_<FaultKind>(module, "FaultKind")
        .value("overflow", FaultKind::overflow)
        .value("time_jump", FaultKind::time_jump)
        .value("late", FaultKind::late)
        .value("mute", FaultKind::mute)
        .value("fade", FaultKind::fade)
        .value("interference", FaultKind::interference)
        .value("gain", FaultKind::gain)
        .value("nan", FaultKind::nan)
        .value("tone", FaultKind::tone);
    py::class_<Air, std::shared_ptr<Air>>(module, "Air")
        .def(py::init(&make_air))
        .def("schedule", &Air::schedule)
        .def("scale_noise", &Air::scale_noise)
        .def("set_gain",
             [](Air& air, int node, bool transmit, double decibels, std::uint64_t seconds,
                double fraction) { air.set_gain(node, transmit, decibels, {seconds, fraction}); })
        .def("now", &Air::now)
        .def("air_time", [](const Air& air, int node, std::uint64_t seconds,
                            double fraction) { return air.air_time(node, {seconds, fraction}); })
        .def("counters", &counters<Air>)
        .def("taps", [](const Air& air, int link, double time) {
            const std::vector<Sample> taps = air.taps(link, time);
            return py::array_t<Sample>(taps.size(), taps.data());
        });
    module.attr("DEVICE_VERSION") = device::version;
    py::class_<PacedAir>(module, "PacedAir")
        .def(py::init([](const Air& air, double speed, double turnaround) {
            return std::make_unique<PacedAir>(air.plan(), speed, turnaround);
        }))
        .def("attach", &PacedAir::attach)
        .def("detach", &PacedAir::detach)
        .def("set_speed", &PacedAir::set_speed)
        .def("now", &PacedAir::now)
        .def("host_faults", &PacedAir::host_faults)
        .def("counters", &counters<PacedAir>);
    bind_block<blocks::AirSource>(module, "Source");
    bind_block<blocks::AirSink>(module, "Sink");
}

} // namespace gr::twrelay::bindings
