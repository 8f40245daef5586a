// Walks along a receive stream, which overflows and jumps of the clock break into runs.
#pragma once

#include "clock.h"
#include "random.h"

namespace gr::twrelay::air {

// Items without a break. The first carries a time.
struct Run {
    Tick item = 0, tick = 0; // of the first
    Tick shift = 0;          // what jumps have added to the timestamps
    bool follows_overflow = false;
};

class Timeline {
public:
    // `faults` are in order of time.
    Timeline(const Plan& plan, int node, const std::vector<Fault>& faults);

    const Run& run() const { return run_; }
    const Run& next() const { return next_; } // its item is `never` if there is none
    void advance();
    void restart(Tick tick); // item 0 is now the first from that tick on

private:
    Fault coming_break() const;
    Tick random_overflow() const;
    void take_breaks(Run& run);

    const RadioPlan& radio_;
    const Key key_;
    std::vector<Fault> scheduled_;
    std::size_t scheduled_taken_ = 0, random_taken_ = 0;
    Run run_, next_;
};

} // namespace gr::twrelay::air
