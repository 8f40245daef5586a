// Soft decisions on BPSK and Gray-coded square QAM of unit power, and the phases that they reveal.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

namespace gr::twrelay::dsp {

struct Combined {
    double phase; // of the last symbol
    double slope; // of the phase, in radians a symbol
    double sinr;  // of the flat channel that would carry as much
};

// One stream on every `stride`-th subcarrier from `first`, over `channel` (subcarriers, ports) with
// white `noise`. Combines the ports and follows the phase from `phase` on. `estimates` and `sinr`
// receive a value a cell.
Combined combine(const Input& received, const Sample* channel, float noise, std::size_t first,
                 std::size_t stride, int bits, double phase, Sample* estimates, float* sinr);

} // namespace gr::twrelay::dsp
