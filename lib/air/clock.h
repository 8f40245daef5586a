// A node's clock. A tick is one of its samples, counted from its start, gaps included.
#pragma once

#include <gnuradio/twrelay/air/plan.h>

#include <algorithm>
#include <cmath>

namespace gr::twrelay::air {

using Tick = std::int64_t;

constexpr Tick never = Tick{1} << 60; // leaves room for sums

inline Tick whole(long double ticks) {
    return std::llround(std::clamp<long double>(ticks, -never, never));
}

class Clock {
public:
    Clock(const Plan& plan, int node)
        : start_(plan.nodes[node].start), speed_(1 + plan.nodes[node].clock_error),
          rate_(plan.sample_rate), epoch_(plan.nodes[node].epoch) {}

    double air_time(double tick) const { return start_ + tick / speed_; }
    double tick_at(double time) const { return (time - start_) * speed_; }

    Timestamp stamp(Tick tick) const {
        const long double since = epoch_.fraction + tick / rate_;
        const long double seconds = std::floor(since + 1e-12L); // no fraction rounds up to 1
        return {epoch_.seconds + whole(seconds), std::max(0.0, double(since - seconds))};
    }

    long double tick_of(Timestamp time) const {
        const long double seconds = static_cast<long double>(time.seconds) - epoch_.seconds;
        return (seconds + time.fraction - epoch_.fraction) * rate_;
    }

private:
    double start_, speed_;
    long double rate_;
    Timestamp epoch_;
};

} // namespace gr::twrelay::air
