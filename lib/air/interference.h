// What other users of the band add at a receiver's antennas.
#pragma once

#include "burst.h"

namespace gr::twrelay::air {

class Interference {
public:
    Interference(const Plan& plan, int node);

    // Adds the plan's bursts and the scheduled noise and tones to the blocks at `first`.
    void add(std::vector<Block>& blocks, Tick first, const std::vector<Fault>& faults) const;

private:
    void add_bursts(std::vector<Block>& blocks, Tick first) const;
    void add_noise_fault(std::vector<Block>& blocks, Tick first, const Fault& fault) const;
    void add_tone(std::vector<Block>& blocks, Tick first, const Fault& fault) const;

    const Plan& plan_;
    const int node_;
    const double chance_of_none_; // that no burst starts within one burst's length
};

} // namespace gr::twrelay::air
