// The emulated air on a clock of its own, which waits for no node. Its radios are shared memory.
#pragma once

#include <gnuradio/twrelay/air/air.h>

namespace gr::twrelay::air {

// Any thread may call any of these.
class PacedAir {
public:
    // The clock runs from now on, at `speed` times the host's, until the plan's end. Its steps
    // are short enough for nodes that answer within `turnaround` seconds.
    PacedAir(Plan plan, double speed, double turnaround);
    ~PacedAir();

    // Lays out the node's radio in `file`, an empty file in memory. The radio's clock runs on
    // between its users, and so do its counters. The frames are UHD's, and size its buffers.
    void attach(int node, int file, int recv_frames, int send_frames);
    void detach(int node);

    void set_speed(double speed);
    double now() const; // air time; it throws what stopped the clock, if anything did
    Counters counters(int node) const;
    // The late or broken bursts and the overflows that the host caused, not the radio's plan.
    std::uint64_t host_faults(int node) const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

} // namespace gr::twrelay::air
