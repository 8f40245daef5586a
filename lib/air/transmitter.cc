#include "transmitter.h"

#include <stdexcept>
#include <utility>

namespace gr::twrelay::air {
namespace {

constexpr std::size_t max_horizons = 1 << 20;
constexpr Tick max_reserved = 1 << 20;
constexpr Tick overhead = 64; // a burst's bookkeeping, in samples' worth

} // namespace

Transmitter::Transmitter(const Plan& plan, int node, const std::vector<Fault>& faults)
    : plan_(plan), node_(node), faults_(faults), clock_(plan, node), timeline_(plan, node, faults),
      radiator_(plan, node, faults), earliest_(timeline_.run().tick + plan.radio.turnaround),
      shift_(timeline_.run().shift) {}

void Transmitter::mark(std::optional<Tick> length, std::optional<Timestamp> time, int wrong_types) {
    counters_.wrong_tag_types += wrong_types;
    if (owed_ > 0) {
        counters_.tags_inside_burst += length || time;
        owed_ = length.value_or(owed_);
    } else if (length) {
        Gathered& burst =
            gathered_.emplace_back(Gathered{written_, time, std::exchange(spare_, {})});
        burst.ports.resize(plan_.nodes[node_].transmit.size());
        for (auto& port : burst.ports) {
            port.clear();
            port.reserve(std::min(*length, max_reserved) + block_size);
        }
        owed_ = *length;
        cut_ = false;
        footprint_ += overhead;
    }
}

void Transmitter::write(const Sample* const* ports, std::size_t count) {
    const Tick inside = std::min<Tick>(owed_, count);
    if (inside > 0 && !cut_) {
        for (auto& port : gathered_.back().ports) {
            port.insert(port.end(), *ports, *ports + inside);
            ++ports;
        }
        footprint_ += inside;
    }
    owed_ -= inside;
    counters_.samples_outside_burst += count - inside;
    written_ += count;
}

void Transmitter::promise(Horizon horizon) {
    if (horizon.written < promised_)
        throw std::invalid_argument("a horizon's count of written items fell from " +
                                    std::to_string(promised_) + " to " +
                                    std::to_string(horizon.written));
    if (horizons_.size() >= max_horizons)
        throw std::length_error("its horizons count items that never arrive");
    promised_ = horizon.written;
    horizons_.push_back(horizon);
}

void Transmitter::settle(bool finished, Bursts& sent, std::vector<Event>& events) {
    for (; !horizons_.empty() && horizons_.front().written <= written_; horizons_.pop_front()) {
        const Horizon& horizon = horizons_.front();
        while (!gathered_.empty() && gathered_.front().item < horizon.written)
            send_front(horizon.written, sent, events);
        await(horizon);
    }
    if (finished) {
        owed_ = 0; // stopping in mid-burst is no breach
        while (!gathered_.empty())
            send_front(written_, sent, events);
    }
}

void Transmitter::restart(Tick tick) {
    timeline_.restart(tick);
    horizons_.clear();
    written_ = promised_ = 0;
    earliest_ = timeline_.run().tick + plan_.radio.turnaround;
    shift_ = timeline_.run().shift;
}

// The node wakes at the item that it awaits, or before that at a time that it has not yet read.
void Transmitter::await(const Horizon& horizon) {
    if (horizon.read == 0)
        return;
    const Tick item = Tick(std::min<std::uint64_t>(horizon.awaited, never)) - 1;
    while (timeline_.next().item <= std::min<Tick>(item, horizon.read - 1))
        timeline_.advance();
    const bool interrupted = timeline_.next().item <= item;
    const Run& run = interrupted ? timeline_.next() : timeline_.run();
    const Tick wakes = run.tick + (interrupted ? 0 : std::max<Tick>(item - run.item, 0));
    if (wakes + plan_.radio.turnaround >= earliest_) {
        earliest_ = wakes + plan_.radio.turnaround;
        shift_ = run.shift;
    }
}

void Transmitter::send_front(std::uint64_t written, Bursts& sent, std::vector<Event>& events) {
    Gathered burst = std::move(gathered_.front());
    gathered_.pop_front();
    footprint_ -= burst.length() + overhead;
    const Tick length = std::min<Tick>(burst.length(), written - burst.item);
    const bool open = gathered_.empty() && owed_ > 0 && !cut_;
    const bool unfinished = open || length < burst.length();
    cut_ |= open;
    ++counters_.bursts;
    counters_.unfinished_bursts += unfinished;
    if (!burst.time) {
        ++counters_.unstamped_bursts;
        ++counters_.late_bursts;
        events.push_back({Event::time_error, clock_.stamp(earliest_ + shift_)});
        return;
    }
    const long double stamped = clock_.tick_of(*burst.time) - shift_;
    const Tick start = whole(stamped), end = start + length;
    counters_.overlapping_bursts += start < previous_end_;
    previous_end_ = end;
    if (const auto gain = gains_.due(start))
        radiator_.tune(transmit_tuning(plan_, node_, std::vector(burst.ports.size(), *gain)));
    const Tick first = first_in_time(start, length, std::abs(stamped - start) <= grid_tolerance);
    if (first > start) {
        ++counters_.late_bursts;
        events.push_back({Event::time_error, *burst.time});
    }
    if (first >= end)
        return;
    if (const Tick cut = end - plan_.radio.tail_loss; first < cut)
        sent.push_back(
            radiator_.radiate(burst.ports, start, {start, first, first, cut}, counters_));
    busy_until_ = end;
    spare_ = std::move(burst.ports);
    events.push_back(
        {unfinished ? Event::underflow : Event::burst_ack, clock_.stamp(end + shift_)});
}

// The first tick of a burst that goes out; its end or later if none does.
Tick Transmitter::first_in_time(Tick start, Tick length, bool on_grid) const {
    Tick ready = std::max(earliest_, busy_until_);
    if (plan_.radio.needs_grid && !on_grid)
        ready = std::max(ready, start + 1);
    const Key key = Key(plan_.seed, Use::lateness)[node_][start];
    if (key[0].uniform() < plan_.radio.late_share) // half lose their head, and half everything
        ready = std::max(ready, start + 1 + whole(2 * length * key[1].uniform()));
    for (const Fault& fault : faults_)
        if (fault.kind == FaultKind::late && fault.first <= start && start < fault.end)
            ready = std::max(ready, start + whole(fault.value));
    if (ready <= start)
        return start;
    if (plan_.radio.drops_late_burst)
        return start + std::max<Tick>(length, 1);
    return start + (ready - start + packet_size - 1) / packet_size * packet_size;
}

} // namespace gr::twrelay::air
