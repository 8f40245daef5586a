#include "oscillator.h"

namespace gr::twrelay::air {
namespace {

constexpr int piece = 8; // samples over which the phase noise is a straight line
constexpr int pieces = block_size / piece;

} // namespace

// The channel is defined around the relay's carrier, which the sources follow.
Oscillator::Oscillator(const Plan& plan, int node, Use use)
    : clock_(plan, node), key_(Key(plan.seed, use)[node]),
      offset_((use == Use::transmit_lo ? 1 : -1) * plan.carrier / plan.sample_rate *
              (plan.nodes[node].clock_error - plan.nodes[relay].clock_error)),
      diffusion_(plan.radio.linewidth / plan.sample_rate / two_pi) {}

const Block& Oscillator::phasors(Tick first) {
    Block& steps = phasors_;
    std::fill_n(steps.re, pieces, 0);
    if (diffusion_ > 0) {
        if (first > reached_)
            noise_ += std::sqrt(2 * diffusion_ * (first - reached_)) *
                      key_[first][1].complex_normal().real();
        std::fill_n(steps.im, pieces, 0);
        add_noise(steps, key_[first], std::sqrt(2 * diffusion_ * piece), pieces);
    }
    const double slope = offset_ * (clock_.air_time(1) - clock_.air_time(0));
    double phase = offset_ * clock_.air_time(first) + noise_;
    phase -= std::floor(phase);
    float turns[block_size];
    for (int p = 0; p < pieces; ++p) {
        const double rise = slope * piece + steps.re[p];
        const float from = phase, step = rise / piece;
        for (int n = 0; n < piece; ++n)
            turns[p * piece + n] = from + step * n;
        phase += rise;
        noise_ += steps.re[p];
    }
    reached_ = first + block_size;
    make_phasors(phasors_, turns);
    return phasors_;
}

} // namespace gr::twrelay::air
