#include "tuning.h"

#include <algorithm>
#include <cmath>

namespace gr::twrelay::air {
namespace {

constexpr double evm_slope = 2; // dB a dB, as of a third-order product

float amplitude(double decibels) {
    return std::pow(10, decibels / 20);
}

// Straight between the plan's pairs, and level beyond them.
double noise_figure(const RadioPlan& radio, double gain) {
    const auto& pairs = radio.noise_figures;
    if (pairs.empty())
        return 0;
    const auto above =
        std::find_if(pairs.begin(), pairs.end(), [gain](auto pair) { return pair[0] > gain; });
    if (above == pairs.begin() || above == pairs.end())
        return (above == pairs.begin() ? pairs.front() : pairs.back())[1];
    const auto [low_gain, low_figure] = above[-1];
    const auto [high_gain, high_figure] = above[0];
    return low_figure + (high_figure - low_figure) * (gain - low_gain) / (high_gain - low_gain);
}

} // namespace

Tuning transmit_tuning(const Plan& plan, int node, const std::vector<double>& gains) {
    Tuning tuning;
    for (const double gain : gains) {
        Tuning::Antenna& antenna = tuning.antennas.emplace_back();
        antenna.gain = amplitude(gain - plan.nodes[node].tx_gain);
        antenna.evm =
            plan.radio.evm * amplitude(evm_slope * std::max(gain - plan.radio.linear_gain, 0.0));
    }
    return tuning;
}

Tuning receive_tuning(const Plan& plan, int node, const std::vector<double>& gains,
                      double lo_offset) {
    const double planned = plan.nodes[node].rx_gain;
    Tuning tuning;
    for (const double gain : gains) {
        Tuning::Antenna& antenna = tuning.antennas.emplace_back();
        antenna.gain = amplitude(gain - planned);
        antenna.noise =
            amplitude(noise_figure(plan.radio, gain) - noise_figure(plan.radio, planned));
    }
    // The image is the band mirrored at the oscillator, so it moves by twice the offset.
    tuning.image = std::sqrt(std::max(1 - 2 * std::abs(lo_offset) / plan.sample_rate, 0.0));
    return tuning;
}

} // namespace gr::twrelay::air
