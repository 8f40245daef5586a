// A local oscillator: its offset, its Wiener phase noise and that of its PLL.
#pragma once

#include "clock.h"
#include "kernels.h"

namespace gr::twrelay::air {

class Oscillator {
public:
    // `use` says whether it mixes up or down.
    Oscillator(const Plan& plan, int node, Use use);

    // What to multiply the block that starts at `first` by. Blocks may overlap, but each
    // starts after the last.
    Block& phasors(Tick first);

    void detune(double turns_a_sample) { detuning_ = turns_a_sample; }

private:
    void add_pll_noise(float* turns, Tick first);

    const Clock clock_;
    const Key key_;
    double offset_;    // turns a sample of air time
    double diffusion_; // the variance that a sample adds, in turns²
    double noise_ = 0; // in turns, at `reached_`
    const float pll_rms_, pll_memory_;
    float pll_noise_ = 0; // in turns, before `reached_`
    double detuning_ = 0;
    double trail_[block_size / ramp_length] = {}; // the noise along the last block
    Tick reached_ = 0;
    Block phasors_;
};

} // namespace gr::twrelay::air
