#include "transmit_gate.h"

namespace gr::twrelay::air {
namespace {

using device::Packet;

constexpr double settling_seconds = 2e-6; // lost while a real transmit chain switches on
constexpr std::size_t longest_run = 1 << 14;
constexpr int most_packets = 1 << 12; // at a time, so that a flood of late ones stalls nobody

} // namespace

TransmitGate::TransmitGate(const Plan& plan, int node)
    : plan_(plan), node_(node), settling_(plan.radio.burst_phase && plan.radio.rise_time == 0
                                              ? whole(settling_seconds * plan.sample_rate)
                                              : 0),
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
    // The last samples wait while they can, as they are lost if the burst ends after them.
    flush(sent, std::clamp<Tick>(busy_until_ - until, 0, plan_.radio.tail_loss));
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

void TransmitGate::begin(const Packet& packet, Tick tick, Tick from) {
    const bool starts = packet.flags & Packet::starts_burst, timed = packet.flags & Packet::timed;
    ++counters_.bursts;
    counters_.samples_outside_burst += starts ? 0 : packet.count;
    // Without a time of its own, gr-uhd stamps a burst with the end of the one before. That
    // differs from a burst that was meant to follow at once only in that it comes too late.
    counters_.unstamped_bursts += !timed || (tick == next_ && tick < from);
    counters_.overlapping_bursts += timed && tick < busy_until_;
    burst_ = Open{tick, tick};
    if (plan_.radio.needs_grid && packet.flags & Packet::off_grid)
        burst_->ready = tick + 1;
    const Key key = Key(plan_.seed, Use::lateness)[node_][tick];
    if (key[0].uniform() < plan_.radio.late_share) // half lose their head, and half everything
        burst_->ready = key[1].uniform() < 0.5 ? tick + 1 : never;
}

void TransmitGate::pass(const Packet& packet, Packet& slot, Tick tick, Tick from, Bursts& sent) {
    if (!burst_ && packet.count == 0)
        return;
    if (!burst_)
        begin(packet, tick, from);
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
        burst_->switched_on = std::min(burst_->switched_on, tick);
        const Tick damaged = std::clamp<Tick>(burst_->start + settling_ - tick, 0, packet.count);
        for (std::size_t antenna = 0; antenna < run_.size(); ++antenna) {
            const Sample* samples = device::Packets::samples(slot, antenna);
            run_[antenna].insert(run_[antenna].end(), damaged, 0);
            run_[antenna].insert(run_[antenna].end(), samples + damaged, samples + packet.count);
        }
        busy_until_ = next_;
    }
    if (packet.flags & Packet::ends_burst) {
        flush(sent, plan_.radio.tail_loss);
        drop_run();
        if (busy_until_ == next_)
            report(Event::burst_ack, next_);
        burst_.reset();
    }
}

// Radiates the run, but for its last `kept` samples.
void TransmitGate::flush(Bursts& sent, Tick kept) {
    const Tick first = busy_until_ - run_[0].size(), end = busy_until_ - kept;
    if (first >= end)
        return;
    Ports tails;
    for (const auto& port : run_)
        tails.emplace_back(port.end() - kept, port.end());
    const Stretch stretch{burst_->start, burst_->switched_on, first, end};
    sent.push_back(radiator_.radiate(run_, first, stretch, counters_));
    for (std::size_t antenna = 0; antenna < run_.size(); ++antenna)
        run_[antenna].assign(tails[antenna].begin(), tails[antenna].end());
}

void TransmitGate::drop_run() {
    for (auto& port : run_)
        port.clear();
}

void TransmitGate::report(Event::Code code, Tick tick) {
    reports_.push_back({code, tick});
}

void TransmitGate::abandon() {
    drop_run();
    burst_.reset();
    reports_.clear();
}

} // namespace gr::twrelay::air
