#include "receive_stream.h"

#include <utility>

namespace gr::twrelay::air {

using device::Packet;

ReceiveStream::ReceiveStream(const Plan& plan, int node)
    : plan_(plan), receiver_(plan, node, {}), timeline_(plan, node, {}) {}

void ReceiveStream::advance(const device::Memory& memory, Traffic traffic, double known) {
    const Tick limit = receiver_.limit(known);
    if (const auto command = memory.header().commands.take())
        obey(*command, limit);
    const device::Packets queue = memory.rx();
    if (halted_ && queue.oldest())
        return;
    if (std::exchange(halted_, false)) // UHD restarts once it has read its way to the overflow
        tick_ = limit + whole(command_.restart_seconds * plan_.sample_rate);

    const std::uint32_t written = queue.cursors.back();
    for (;;) {
        const Tick unbroken = next_break();
        const Tick end = std::min({tick_ + packet_size, command_.end, unbroken});
        if (end <= tick_ || end > limit)
            break;
        Packet* packet = queue.vacant(end - tick_);
        if (!packet) {
            halted_ = follows_overflow_ = true;
            ++overflows_;
            ++host_faults_;
            break;
        }
        Sample* ports[device::max_channels];
        for (std::size_t antenna = 0; antenna < receiver_.antennas(); ++antenna)
            ports[antenna] = device::Packets::samples(*packet, antenna);
        receiver_.hear(ports, tick_, end, traffic);
        const std::uint32_t flags =
            (std::exchange(follows_overflow_, false) ? Packet::follows_overflow : 0u) |
            (end == command_.end ? Packet::ends_burst : 0u);
        *packet = {tick_, std::uint32_t(end - tick_), flags, command_.number};
        queue.cursors.push();
        tick_ = end;
        if (end == unbroken) {
            follows_overflow_ = true;
            ++overflows_;
        }
    }
    if (queue.cursors.back() != written)
        queue.cursors.wake();
}

void ReceiveStream::obey(const device::StreamCommand& command, Tick limit) {
    command_ = command;
    // The air keeps the bursts of only so long ago.
    tick_ = std::clamp(command.first, limit - whole(plan_.window / 2), never);
    halted_ = follows_overflow_ = false;
    ++starts_;
}

// Also moves `tick_` out of a gap.
Tick ReceiveStream::next_break() {
    for (; tick_ < command_.end; timeline_.advance()) {
        const Run& run = timeline_.run();
        const Tick end = run.tick + timeline_.next().item - run.item;
        if (tick_ < end) {
            tick_ = std::max(tick_, run.tick);
            return end;
        }
    }
    return never;
}

void ReceiveStream::abandon() {
    command_ = {};
    halted_ = false;
}

Counters ReceiveStream::counters() const {
    Counters counters = receiver_.counters();
    counters.overflows = overflows_;
    return counters;
}

} // namespace gr::twrelay::air
