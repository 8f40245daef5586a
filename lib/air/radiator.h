// A node's transmit chains, from the samples that it was given to its antennas.
#pragma once

#include "burst.h"
#include "oscillator.h"
#include "tuning.h"

namespace gr::twrelay::air {

using Ports = std::vector<std::vector<Sample>>;

// Ticks `first` to `end` of a burst that is stamped `start`.
struct Stretch {
    Tick start;
    Tick switched_on; // when the first of its samples went out
    Tick first, end;
};

class Radiator {
public:
    Radiator(const Plan& plan, int node, const std::vector<Fault>& faults);

    void tune(const Tuning& tuning);

    // The ports begin at `origin`, and get silence to fill their last block.
    std::shared_ptr<Burst> radiate(Ports& ports, Tick origin, Stretch stretch, Counters& counters);

private:
    void rise(Block& phasors, Tick since_on) const;

    const Plan& plan_;
    const int node_;
    const std::vector<Fault> faults_;
    Oscillator oscillator_;
    Tuning tuning_;
};

} // namespace gr::twrelay::air
