// What a radio's gains and frequency do to its signal, in one direction.
#pragma once

#include <gnuradio/twrelay/air/plan.h>

namespace gr::twrelay::air {

struct Tuning {
    explicit Tuning(std::size_t antennas) : gains(antennas, 1) {}

    std::vector<Sample> gains; // one an antenna, over the plan's
    double offset = 0;         // from the carrier, in turns a sample
    bool in_band = true;       // otherwise it reaches nobody, or hears nobody
};

} // namespace gr::twrelay::air
