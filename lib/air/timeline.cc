#include "timeline.h"

namespace gr::twrelay::air {

Timeline::Timeline(const Plan& plan, int node, const std::vector<Fault>& faults)
    : radio_(plan.radio), key_(Key(plan.seed, Use::overflow)[node]) {
    for (const Fault& fault : faults)
        if (fault.kind == FaultKind::time_jump ||
            (fault.kind == FaultKind::overflow && fault.end > 0))
            scheduled_.push_back(fault);
    restart(0);
}

void Timeline::restart(Tick tick) {
    scheduled_taken_ = random_taken_ = 0;
    next_ = {0, tick};
    take_breaks(next_);
    next_.follows_overflow &= next_.tick > tick;
    advance();
}

void Timeline::advance() {
    run_ = next_;
    const Tick tick = coming_break().first;
    next_ = {tick < never ? run_.item + tick - run_.tick : never, tick, run_.shift, false};
    if (tick < never)
        take_breaks(next_);
}

// One somewhere in each period.
Tick Timeline::random_overflow() const {
    if (radio_.overflow_period == 0)
        return never;
    return whole((random_taken_ + key_[random_taken_].uniform()) * radio_.overflow_period);
}

Fault Timeline::coming_break() const {
    const Tick tick = random_overflow();
    if (scheduled_taken_ < scheduled_.size() && scheduled_[scheduled_taken_].first < tick)
        return scheduled_[scheduled_taken_];
    return {FaultKind::overflow, tick, tick + radio_.overflow_length, 0, 0};
}

// Breaks that touch or overlap are one.
void Timeline::take_breaks(Run& run) {
    for (Fault fault; (fault = coming_break()).first <= run.tick && run.tick < never;) {
        ++(fault.first == random_overflow() ? random_taken_ : scheduled_taken_);
        if (fault.kind == FaultKind::time_jump) {
            run.shift += whole(fault.value);
        } else {
            run.tick = std::max(run.tick, fault.end);
            run.follows_overflow = true;
        }
    }
}

} // namespace gr::twrelay::air
