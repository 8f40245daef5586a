// A source's fit of one forwarded frame, by expectation-maximisation. On each subcarrier,
//   received = e^(jθ_own) E own + e^(jθ_partner) F partner + noise of covariance C,
// where the two phases wander from symbol to symbol and most of the partner's symbols are unknown.
//
// Over the air, two more things vary within a frame. Interference raises the noise of some symbols,
// which then count for less. And E and F move: if the first round shows that, they become parabolas
// in time, which are found by following the frame forwards from its pilots.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>
#include <gnuradio/twrelay/dsp/stack.h>

#include <cstdint>

namespace gr::twrelay::estimation {

constexpr std::size_t most_ports = 16;

struct Frame {
    const dsp::Input &received, &own;
    const dsp::Input& pilots;  // the partner's symbols, where they are known
    const std::uint8_t* mask;  // (symbols, subcarriers): 1 where they are
    std::size_t pilot_symbols; // the first, which are all known and orthogonal over the streams
    int bits;                  // in a symbol of the partner's BPSK or square QAM
    double phase_noise;        // the variance of a phase's step; 0 holds both at zero
    bool smooth_noise;         // neighbouring subcarriers have much the same C
    bool varying;              // the noise and the channels may change within the frame
};

struct Effort {
    int most_rounds;
    double settled; // stop once further rounds promise less than this share of the MSE
};

struct Fit {
    dsp::Stack echo, partner, noise_cov; // the means over the frame
    // (streams, symbols, subcarriers): the SINR over that which those give. Empty if it is all 1.
    std::vector<float> reliability;
};

// `steadied` receives received · e^(−jθ_partner), less what the movement of E and F adds to it.
// `rotated_own` receives own · e^(j(θ_own − θ_partner)).
Fit fit(const Frame& frame, const Effort& effort, const dsp::Output& steadied,
        const dsp::Output& rotated_own);

} // namespace gr::twrelay::estimation
