#include "transmit_gate.h"

namespace gr::twrelay::air {
namespace {

using device::Packet;

constexpr double settling_seconds = 2e-6; // lost while a real transmit chain switches on
constexpr std::size_t longest_run = 1 << 14;
constexpr int most_packets = 1 << 12; // at a time, so that a flood of late ones stalls nobody

} // namespace

TransmitGate::TransmitGate(const Plan& plan, int node)
    : plan_(plan), node_(node),
      settling_(plan.radio.burst_phase ? whole(settling_seconds * plan.sample_rate) : 0),
      radiator_(plan, node, {}), run_(plan.nodes[node].transmit.size()) {}

void TransmitGate::advance(const device::Memory& memory, Tick from, Tick until, Bursts& sent) {
    const device::Packets queue = memory.tx();
    for (int taken = 0; taken < most_packets && queue.oldest(); ++taken, queue.cursors.pop()) {
        Packet& slot = *queue.oldest();
        Packet packet = slot; // a copy, which the other program cannot change
        packet.count = std::min<Tick>(packet.count, packet_size);
        const Tick tick = packet.flags & Packet::timed ? std::clamp(packet.tick, -never, never)
                                                       : std::max(busy_until_, from);
        // Running ahead within a burst gives the receivers fewer seams to filter twice.
        const bool runs_on =
            tick == busy_until_ && !run_[0].empty() && run_[0].size() < longest_run;
        if (tick >= until && !runs_on)
            break;
        pass(packet, slot, tick, from, sent);
    }
    flush(sent);
    if (burst_ && !burst_->underflowed && next_ == busy_until_ && next_ < until) {
        burst_->underflowed = true;
        ++counters_.unfinished_bursts;
        ++host_faults_;
        report(Event::underflow, next_);
    }
    auto& reports = memory.header().reports;
    if (reports_.empty() || reports_.front().tick >= until)
        return;
    for (; !reports_.empty() && reports_.front().tick < until; reports_.pop_front())
        reports.offer(reports_.front()); // lost if nobody reads them, as in UHD
    reports.wake();
}

void TransmitGate::begin(const Packet& packet, Tick tick) {
    const bool starts = packet.flags & Packet::starts_burst, timed = packet.flags & Packet::timed;
    ++counters_.bursts;
    counters_.samples_outside_burst += starts ? 0 : packet.count;
    // Without a time of its own, gr-uhd stamps a burst with the end of the one before.
    counters_.unstamped_bursts += !timed || tick == next_;
    counters_.overlapping_bursts += timed && tick < busy_until_;
    burst_ = Open{tick, tick};
    const Key key = Key(plan_.seed, Use::lateness)[node_][tick];
    if (key[0].uniform() < plan_.radio.late_share) // half lose their head, and half everything
        burst_->ready = key[1].uniform() < 0.5 ? tick + 1 : never;
}

void TransmitGate::pass(const Packet& packet, Packet& slot, Tick tick, Tick from, Bursts& sent) {
    if (!burst_ && packet.count == 0)
        return;
    if (!burst_)
        begin(packet, tick);
    else
        counters_.tags_inside_burst += (packet.flags & Packet::starts_burst) != 0;

    const bool dropping =
        packet.flags & Packet::drops_failed_burst && (burst_->late || burst_->underflowed);
    next_ = tick + packet.count;
    if (!dropping && tick < std::max({from, busy_until_, burst_->ready})) {
        counters_.late_bursts += !burst_->late;
        host_faults_ += !burst_->late && !burst_->underflowed && tick < from;
        burst_->late = true;
        report(Event::time_error, std::max(tick, from));
    } else if (!dropping) {
        if (tick != busy_until_)
            flush(sent);
        const Tick damaged = std::clamp<Tick>(burst_->start + settling_ - tick, 0, packet.count);
        for (std::size_t antenna = 0; antenna < run_.size(); ++antenna) {
            const Sample* samples = device::Packets::samples(slot, antenna);
            run_[antenna].insert(run_[antenna].end(), damaged, 0);
            run_[antenna].insert(run_[antenna].end(), samples + damaged, samples + packet.count);
        }
        busy_until_ = next_;
    }
    if (packet.flags & Packet::ends_burst) {
        flush(sent);
        if (busy_until_ == next_)
            report(Event::burst_ack, next_);
        burst_.reset();
    }
}

void TransmitGate::flush(Bursts& sent) {
    if (run_[0].empty())
        return;
    const Tick first = busy_until_ - run_[0].size();
    sent.push_back(radiator_.radiate(run_, first, burst_->start, first, busy_until_, counters_));
    for (auto& port : run_)
        port.clear();
}

void TransmitGate::report(Event::Code code, Tick tick) {
    reports_.push_back({code, tick});
}

void TransmitGate::abandon() {
    burst_.reset();
    reports_.clear();
}

} // namespace gr::twrelay::air
