// A local oscillator: its offset and its Wiener phase noise.
#pragma once

#include "clock.h"
#include "kernels.h"

namespace gr::twrelay::air {

class Oscillator {
public:
    // `use` says whether it mixes up or down.
    Oscillator(const Plan& plan, int node, Use use);

    // What to multiply the block that starts at `first` by. Calls go forward in time.
    const Block& phasors(Tick first);

private:
    const Clock clock_;
    const Key key_;
    double offset_;    // turns a sample of air time
    double diffusion_; // the variance that a sample adds, in turns²
    double noise_ = 0; // in turns, at `reached_`
    Tick reached_ = 0;
    Block phasors_;
};

} // namespace gr::twrelay::air
