// A burst as it leaves a node's antennas. Its maker stores every sample.
#pragma once

#include "clock.h"
#include "kernels.h"

#include <deque>

namespace gr::twrelay::air {

// How far past a block its filters reach, and so how much silence lies round a burst's samples.
inline Tick filter_reach(const Plan& plan) {
    return plan.fading.taps + plan.interpolator[0].size();
}

class Burst {
public:
    Burst(const Plan& plan, int node, double stamped_at, Tick first_tick, Tick end_tick)
        : stamped(stamped_at), first(first_tick), end(end_tick),
          margin_(block_size + filter_reach(plan)), row_(end - first + 2 * margin_),
          parts_(new float[2 * plan.nodes[node].transmit.size() * row_]) {
        for (std::size_t row = 0; row < 2 * plan.nodes[node].transmit.size(); ++row) {
            std::fill_n(&parts_[row * row_], margin_, 0);
            std::fill_n(&parts_[(row + 1) * row_ - margin_], margin_, 0);
        }
    }

    const double stamped; // the air time of its timestamp
    const Tick first, end;

    const float* re(std::size_t antenna, Tick tick) const { return &parts_[place(antenna, tick)]; }
    const float* im(std::size_t antenna, Tick tick) const { return re(antenna, tick) + row_; }
    Tick footprint() const { return row_; }

    void store(std::size_t antenna, Tick tick, const Block& block, std::size_t count) {
        std::copy_n(block.re, count, &parts_[place(antenna, tick)]);
        std::copy_n(block.im, count, &parts_[place(antenna, tick) + row_]);
    }

private:
    std::size_t place(std::size_t antenna, Tick tick) const {
        return 2 * antenna * row_ + margin_ + tick - first;
    }

    const Tick margin_, row_;
    const std::unique_ptr<float[]> parts_;
};

using Bursts = std::deque<std::shared_ptr<const Burst>>; // in order of time

// Calls `change(n)` for each sample of the block at `block` that lies from `first` to `end`.
template <class Change>
void for_overlap(Tick block, Tick first, Tick end, Change change) {
    const Tick stop = std::min<Tick>(end - block, block_size);
    for (Tick n = std::max<Tick>(first - block, 0); n < stop; ++n)
        change(n);
}

// Scales what the faults of one kind cover by their values.
inline void scale_by_faults(Block& block, Tick first, const std::vector<Fault>& faults,
                            FaultKind kind) {
    for (const Fault& fault : faults)
        if (fault.kind == kind)
            for_overlap(first, fault.first, fault.end, [&](Tick n) {
                block.re[n] *= float(fault.value);
                block.im[n] *= float(fault.value);
            });
}

} // namespace gr::twrelay::air
