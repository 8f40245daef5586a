// Soft decisions on BPSK and Gray-coded square QAM of unit power, and the phases that they reveal.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

#include <cstdint>

namespace gr::twrelay::dsp {

// heard = e^(jθ_own) E own + e^(jθ_partner) F partner + noise of covariance C, on each subcarrier.
// Matrices are (subcarriers, rows, columns) in C order.
struct FrameModel {
    const Sample* echo;         // E
    const Sample* partner;      // F
    const Sample* weights;      // the MMSE decoder for F
    const Sample* echo_matched; // Eᴴ C⁻¹
    const double* mse;          // (subcarriers, partner's streams)
    int bits;
    double phase_noise; // the variance of a phase's step from symbol to symbol; 0 holds them
};

struct Pilots {
    const Input& values;      // the partner's
    const std::uint8_t* mask; // (symbols, subcarriers): 1 where a cell is a pilot
};

// The E step of the receiver's fit. It decides on the partner's symbols and moves `phases`
// (symbols, 2) towards what they show: by a Kalman filter if `first_pass`, else by a sweep of a
// smoother. `turned` receives heard · e^(−jθ_partner). `symbols` receives own · e^(j(θ_own −
// θ_partner)) and then the means of the partner's symbols; `doubt` (subcarriers, streams) receives
// their variances, summed over time.
void decide(const FrameModel& model, const Input& heard, const Input& own, const Pilots& pilots,
            bool first_pass, double* phases, const Output& turned, const Output& symbols,
            double* doubt);

// One stream on every `stride`-th subcarrier from `first`, over `channel` (subcarriers, ports) with
// white `noise`. Combines the ports and follows the phase from `phase` on. `estimates` and `sinr`
// receive a value a cell, and `phases` one a symbol.
void combine(const Input& heard, const Sample* channel, float noise, std::size_t first,
             std::size_t stride, int bits, double phase, Sample* estimates, float* sinr,
             double* phases);

} // namespace gr::twrelay::dsp
