#include "radiator.h"

namespace gr::twrelay::air {
namespace {

constexpr double risen = 17; // time constants, after which a float is 1

// White, uncorrelated with the signal, and at each sample in proportion to it.
void add_error(Block& block, Key key, float evm) {
    Block factors;
    std::fill_n(factors.re, block_size, 1);
    std::fill_n(factors.im, block_size, 0);
    add_noise(factors, key, evm);
    rotate(block, factors);
}

} // namespace

Radiator::Radiator(const Plan& plan, int node, const std::vector<Fault>& faults)
    : plan_(plan), node_(node), faults_(faults), oscillator_(plan, node, Use::transmit_lo),
      tuning_(transmit_tuning(
          plan, node, std::vector(plan.nodes[node].transmit.size(), plan.nodes[node].tx_gain))) {}

void Radiator::tune(const Tuning& tuning) {
    tuning_ = tuning;
    oscillator_.detune(tuning.offset);
}

std::shared_ptr<Burst> Radiator::radiate(Ports& ports, Tick origin, Stretch stretch,
                                         Counters& counters) {
    const auto [start, switched_on, first, end] = stretch;
    for (auto& port : ports) {
        port.resize(end - origin);
        port.resize(end - origin + block_size);
    }
    const RadioPlan& radio = plan_.radio;
    const std::vector<Chain>& chains = plan_.nodes[node_].transmit;
    const double stamped = Clock(plan_, node_).air_time(start);
    const auto burst = std::make_shared<Burst>(plan_, node_, stamped, first, end);
    const Sample phase(radio.burst_phase ? Key(plan_.seed, Use::burst_phase)[node_][start].phasor()
                                         : 1);
    Block block;
    for (Tick tick = first; tick < end; tick += block_size) {
        Block& phasors = oscillator_.phasors(tick);
        rise(phasors, tick - switched_on);
        for (std::size_t antenna = 0; antenna < chains.size(); ++antenna) {
            const Chain& chain = chains[antenna];
            const Sample gain = tuning_.in_band ? tuning_.antennas[antenna].gain : 0;
            const Sample turn = gain * chain.turn;
            split(block, &ports[antenna][tick - origin]);
            counters.non_finite += zero_non_finite(block);
            counters.clipped_sent += convert(block, radio.bits, radio.clips);
            distort(block, turn * phase, turn * chain.image * std::conj(phase), gain * chain.dc);
            if (const float evm = tuning_.antennas[antenna].evm; evm > 0)
                add_error(block, Key(plan_.seed, Use::distortion)[node_][antenna][tick], evm);
            rotate(block, phasors);
            scale_by_faults(block, tick, faults_, FaultKind::fade);
            scale_by_faults(block, tick, faults_, FaultKind::mute);
            burst->store(antenna, tick, block, std::min<Tick>(block_size, end - tick));
        }
    }
    return burst;
}

void Radiator::rise(Block& phasors, Tick since_on) const {
    const double rise_time = plan_.radio.rise_time;
    for (std::size_t n = 0; n < block_size && since_on + Tick(n) < risen * rise_time; ++n) {
        const float size = -std::expm1(-(since_on + Tick(n)) / rise_time);
        phasors.re[n] *= size;
        phasors.im[n] *= size;
    }
}

} // namespace gr::twrelay::air
