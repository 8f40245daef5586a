#include "radiator.h"

namespace gr::twrelay::air {

Radiator::Radiator(const Plan& plan, int node, const std::vector<Fault>& faults)
    : plan_(plan), node_(node), faults_(faults), oscillator_(plan, node, Use::transmit_lo),
      tuning_(plan.nodes[node].transmit.size()) {}

void Radiator::tune(const Tuning& tuning) {
    tuning_ = tuning;
    oscillator_.detune(tuning.offset);
}

std::shared_ptr<Burst> Radiator::radiate(Ports& ports, Tick origin, Tick start, Tick first,
                                         Tick end, Counters& counters) {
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
        const Block& phasors = oscillator_.phasors(tick);
        for (std::size_t antenna = 0; antenna < chains.size(); ++antenna) {
            const Chain& chain = chains[antenna];
            const Sample gain = tuning_.in_band ? tuning_.gains[antenna] : 0;
            const Sample turn = gain * chain.turn;
            split(block, &ports[antenna][tick - origin]);
            counters.non_finite += zero_non_finite(block);
            counters.clipped_sent += convert(block, radio.bits, radio.clips);
            distort(block, turn * phase, turn * chain.image * std::conj(phase), gain * chain.dc);
            rotate(block, phasors);
            scale_by_faults(block, tick, faults_, FaultKind::fade);
            scale_by_faults(block, tick, faults_, FaultKind::mute);
            burst->store(antenna, tick, block, std::min<Tick>(block_size, end - tick));
        }
    }
    return burst;
}

} // namespace gr::twrelay::air
