// The taps of one link as time passes. python/twrelay/channels/fading.py states the model.
#pragma once

#include "kernels.h"
#include "random.h"

namespace gr::twrelay::air {

class Fading {
public:
    Fading(const Plan& plan, int link);

    // (rx, tx, tap) at `time`, in the realisation that holds at `chosen`.
    const std::vector<Sample>& taps(double chosen, double time);

private:
    void draw(std::int64_t realisation);
    void draw_direct(const Key& key, float amplitude, bool mirrored);
    void shape(std::vector<Sample>& scattered) const;
    void sum_waves(std::vector<Sample>& to, double time) const;

    const Plan& plan_;
    const int link_;
    const std::size_t outputs_, inputs_;
    std::int64_t realisation_ = -1;
    std::vector<Sample> taps_;
    std::vector<Sample> direct_; // (rx, tx), or empty

    // With Doppler, each tap is a sum of waves. It is worked out at knots, and is linear between.
    std::vector<double> frequencies_, phases_; // in turns
    std::vector<float> amplitudes_;            // one a tap
    std::optional<std::int64_t> knot_;
    std::vector<Sample> before_, after_;
};

} // namespace gr::twrelay::air
