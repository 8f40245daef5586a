#include "receiver.h"

#include <cstring>
#include <limits>

namespace gr::twrelay::air {

double memory(const Plan& plan) {
    double delay = 0;
    for (const NodePlan& node : plan.nodes)
        for (const auto* chains : {&node.transmit, &node.receive})
            for (const Chain& chain : *chains)
                delay = std::max(delay, chain.delay);
    return 2 * (delay + block_size + filter_reach(plan));
}

Receiver::Receiver(const Plan& plan, int node, const std::vector<Fault>& faults)
    : plan_(plan), node_(node), faults_(faults), clock_(plan, node),
      end_(std::isfinite(plan.nodes[node].start) ? whole(clock_.tick_at(plan.end)) : 0),
      memory_(memory(plan)), timeline_(plan, node, faults),
      oscillator_(plan, node, Use::receive_lo), interference_(plan, node),
      tuning_(receive_tuning(plan, node,
                             std::vector(plan.nodes[node].receive.size(), plan.nodes[node].rx_gain),
                             plan.nodes[node].lo_offset)),
      tick_(timeline_.run().tick), blocks_(plan.nodes[node].receive.size()) {
    for (int other = 0; other < node_count; ++other)
        if ((other == relay) != (node == relay))
            paths_.emplace_back(plan, other, node);
}

// The end of the last whole block that no unknown burst can touch.
Tick Receiver::limit(double known) const {
    const Tick lookahead = plan_.interpolator[0].size() / 2 + 2;
    return (whole(clock_.tick_at(known)) - lookahead) / Tick(block_size) * Tick(block_size);
}

Delivery Receiver::read(Sample* const* ports, std::size_t room, Traffic traffic, double known) {
    Delivery delivery;
    const Tick unbroken = std::min<Tick>(room, timeline_.next().item - item_);
    const Tick stop = std::min({tick_ + unbroken, limit(known), end_});
    delivery.ended = tick_ >= end_;
    if (stop <= tick_)
        return delivery;
    if (const Run& run = timeline_.run(); item_ == run.item) {
        shift_ = run.shift;
        delivery.time = clock_.stamp(tick_ + shift_);
        counters_.overflows += run.follows_overflow;
    }
    hear(ports, tick_, stop, traffic);
    delivery.count = stop - tick_;
    tick_ = stop;
    item_ += delivery.count;
    if (item_ == timeline_.next().item) {
        timeline_.advance();
        tick_ = timeline_.run().tick;
    }
    return delivery;
}

void Receiver::hear(Sample* const* ports, Tick first, Tick end, Traffic& traffic) {
    for (Tick tick = first; tick < end;) {
        const Tick within = tick % block_size;
        if (tick - within != rendered_)
            render(tick - within, traffic);
        const Tick count = std::min<Tick>(block_size - within, end - tick);
        for (std::size_t antenna = 0; antenna < blocks_.size(); ++antenna)
            join(ports[antenna] + (tick - first), blocks_[antenna], within, count);
        tick += count;
    }
}

Tick Receiver::restart(Tick tick) {
    tick = std::max(tick, tick_);
    timeline_.restart(tick);
    item_ = 0;
    tick_ = timeline_.run().tick;
    return tick;
}

void Receiver::tune(const Tuning& tuning) {
    tuning_ = tuning;
    oscillator_.detune(-tuning.offset);
}

void Receiver::render(Tick first, Traffic& traffic) {
    const double forgotten = clock_.air_time(first) - memory_;
    for (int node = 0; node < node_count; ++node)
        while (!traffic[node].empty() &&
               Clock(plan_, node).air_time(traffic[node].front()->end) < forgotten)
            traffic[node].pop_front();
    if (const auto gain = gains_.due(first))
        tuning_ = receive_tuning(plan_, node_, std::vector(antennas(), *gain),
                                 plan_.nodes[node_].lo_offset);
    hear_others(first, traffic);
    hear_itself(first, traffic[node_]);
    const Block& phasors = oscillator_.phasors(first);
    for (std::size_t antenna = 0; antenna < blocks_.size(); ++antenna)
        digitise(first, antenna, phasors);
    rendered_ = first;
}

void Receiver::hear_others(Tick first, const Traffic& traffic) {
    std::memset(blocks_.data(), 0, blocks_.size() * sizeof(Block));
    if (!tuning_.in_band)
        return;
    for (Path& path : paths_) {
        const double beyond = Clock(plan_, path.sender()).tick_at(clock_.air_time(first)) +
                              block_size + filter_reach(plan_);
        for (const auto& burst : traffic[path.sender()]) {
            if (burst->first > beyond)
                break;
            path.add(blocks_, first, *burst);
        }
    }
    for (Block& block : blocks_)
        scale_by_faults(block, first, faults_, FaultKind::fade);
    interference_.add(blocks_, first, faults_);
}

// While it sends, each antenna's receiver is switched away from the air.
void Receiver::hear_itself(Tick first, const Bursts& own) {
    const NodePlan& node = plan_.nodes[node_];
    const Tick sent = first - whole(node.transmit[0].delay + node.receive[0].delay);
    const float leakage = plan_.radio.leakage / node.gain;
    for (const auto& burst : own) {
        if (burst->first >= sent + Tick(block_size))
            break;
        if (burst->end <= sent)
            continue;
        for (std::size_t antenna = 0; antenna < blocks_.size(); ++antenna) {
            Block& block = blocks_[antenna];
            const float *re = burst->re(antenna, sent), *im = burst->im(antenna, sent);
            const Tick from = std::max<Tick>(burst->first - sent, 0);
            const Tick count = std::min<Tick>(burst->end - sent, block_size) - from;
            const auto leak = [leakage](float part) { return leakage * part; };
            std::transform(re + from, re + from + count, block.re + from, leak);
            std::transform(im + from, im + from + count, block.im + from, leak);
        }
    }
}

void Receiver::digitise(Tick first, std::size_t antenna, const Block& phasors) {
    const NodePlan& node = plan_.nodes[node_];
    const Chain& chain = node.receive[antenna];
    Block& block = blocks_[antenna];
    rotate(block, phasors);
    add_noise(block, Key(plan_.seed, Use::noise)[node_][antenna][first],
              noise_factor_ * tuning_.antennas[antenna].noise * node.noise / node.gain);
    const Sample gain = node.gain * chain.turn * tuning_.antennas[antenna].gain;
    distort(block, gain, tuning_.image * chain.image * std::conj(gain), chain.dc);

    bool clips = plan_.radio.clips;
    scale_by_faults(block, first, faults_, FaultKind::gain);
    for (const Fault& fault : faults_)
        clips |= fault.kind == FaultKind::gain && fault.first < first + Tick(block_size) &&
                 first < fault.end;
    counters_.clipped_received += convert(block, plan_.radio.bits, clips);
    for (const Fault& fault : faults_)
        if (fault.kind == FaultKind::nan)
            for_overlap(first, fault.first, fault.end, [&](Tick n) {
                block.re[n] = block.im[n] = std::numeric_limits<float>::quiet_NaN();
            });
}

} // namespace gr::twrelay::air
