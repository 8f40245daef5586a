// From one node's antennas to another's: the channel, the hidden delays and the change of clock.
#pragma once

#include "burst.h"
#include "fading.h"

namespace gr::twrelay::air {

class Path {
public:
    Path(const Plan& plan, int from, int to);

    int sender() const { return from_; }

    // Adds what arrives of `burst` in the receiver's block at `first`, one block an antenna.
    void add(std::vector<Block>& blocks, Tick first, const Burst& burst);

private:
    const Plan& plan_;
    const int from_, to_;
    const Clock sender_, receiver_;
    Fading fading_;
    const std::size_t margin_, row_;
    std::vector<float> weights_; // the interpolator's rows as filters, with zeros between them
    std::vector<Sample> folded_;
};

} // namespace gr::twrelay::air
