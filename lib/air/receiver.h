// A node's receive side: works out its samples a block at a time, and hands them over.
#pragma once

#include "interference.h"
#include "oscillator.h"
#include "path.h"
#include "timeline.h"
#include "tuning.h"

namespace gr::twrelay::air {

using Traffic = std::array<Bursts, node_count>;

class Receiver {
public:
    Receiver(const Plan& plan, int node, const std::vector<Fault>& faults);

    // Delivers what follows from `traffic`, which has every burst that starts before `known`.
    Delivery read(Sample* const* ports, std::size_t room, Traffic traffic, double known);

    // Ticks `first` to `end`, for a caller that keeps its own place. They lie before `limit`.
    void hear(Sample* const* ports, Tick first, Tick end, Traffic& traffic);
    Tick limit(double known) const;
    std::size_t antennas() const { return blocks_.size(); }

    // Counts items from 0 again, at that tick or the one that it has reached. Returns which.
    Tick restart(Tick tick);

    void tune(const Tuning& tuning);
    void expect(GainChanges& changes) { gains_.take_from(changes); }
    void scale_noise(float factor) { noise_factor_ = factor; }

    bool ready(double known) const { return tick_ >= end_ || tick_ < limit(known); }
    double position() const { return std::min(clock_.air_time(tick_), plan_.end); }
    std::uint64_t delivered() const { return item_; }
    Tick shift() const { return shift_; }
    const Counters& counters() const { return counters_; }

private:
    void render(Tick first, Traffic& traffic);
    void hear_others(Tick first, const Traffic& traffic);
    void hear_itself(Tick first, const Bursts& own);
    void digitise(Tick first, std::size_t antenna, const Block& phasors);

    const Plan& plan_;
    const int node_;
    const std::vector<Fault> faults_;
    const Clock clock_;
    const Tick end_;
    const double memory_;
    Timeline timeline_;
    Oscillator oscillator_;
    const Interference interference_;
    std::vector<Path> paths_;
    Counters counters_;
    float noise_factor_ = 1;
    Tuning tuning_;
    GainChanges gains_;

    Tick item_ = 0, tick_, shift_ = 0; // the next to deliver
    std::vector<Block> blocks_;        // one an antenna
    Tick rendered_ = -1;               // their first tick
};

// How long after its end a burst can still matter to a receiver's block.
double memory(const Plan& plan);

} // namespace gr::twrelay::air
