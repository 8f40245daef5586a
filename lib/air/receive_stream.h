// A virtual USRP's receive side: queues packets as their time passes, and overflows if none is
// read.
#pragma once

#include "receiver.h"

#include <gnuradio/twrelay/air/device_memory.h>

namespace gr::twrelay::air {

class ReceiveStream {
public:
    ReceiveStream(const Plan& plan, int node);

    void tune(const Tuning& tuning) { receiver_.tune(tuning); }

    // `traffic` has every burst that starts before the air time `known`.
    void advance(const device::Memory& memory, Traffic traffic, double known);
    void abandon();

    std::uint32_t starts() const { return starts_; }
    Counters counters() const;
    std::uint64_t host_faults() const { return host_faults_; }

private:
    void obey(const device::StreamCommand& command, Tick limit);
    Tick next_break();

    const Plan& plan_;
    Receiver receiver_;
    Timeline timeline_; // of the overflows that the radio has by itself
    device::StreamCommand command_{};
    Tick tick_ = 0; // the next to deliver
    bool halted_ = false, follows_overflow_ = false;
    std::uint32_t starts_ = 0;
    std::uint64_t overflows_ = 0, host_faults_ = 0;
};

} // namespace gr::twrelay::air
