// A local oscillator: its offset and its Wiener phase noise.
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
    const Block& phasors(Tick first);

    void detune(double turns_a_sample) { detuning_ = turns_a_sample; }

private:
    const Clock clock_;
    const Key key_;
    double offset_;    // turns a sample of air time
    double diffusion_; // the variance that a sample adds, in turns²
    double noise_ = 0; // in turns, at `reached_`
    double detuning_ = 0;
    double trail_[block_size / ramp_length] = {}; // the noise along the last block
    Tick reached_ = 0;
    Block phasors_;
};

} // namespace gr::twrelay::air
