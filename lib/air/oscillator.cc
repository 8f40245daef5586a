#include "oscillator.h"

namespace gr::twrelay::air {
namespace {

constexpr int piece = ramp_length; // samples over which the phase noise is a straight line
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
        if (first < reached_)
            noise_ = trail_[std::max<Tick>(first - reached_ + block_size, 0) / piece];
        if (first > reached_)
            noise_ += std::sqrt(2 * diffusion_ * (first - reached_)) *
                      key_[first][1].complex_normal().real();
        std::fill_n(steps.im, pieces, 0);
        add_noise(steps, key_[first], std::sqrt(2 * diffusion_ * piece), pieces);
    }
    const double offset = offset_ + detuning_;
    const double slope = offset * (clock_.air_time(1) - clock_.air_time(0));
    double phase = offset * clock_.air_time(first) + noise_;
    phase -= std::floor(phase);
    float starts[pieces], rises[pieces], turns[block_size];
    double wander = 0;
    for (int p = 0; p < pieces; ++p) {
        starts[p] = phase + slope * piece * p + wander;
        rises[p] = slope + steps.re[p] / piece;
        trail_[p] = noise_ + wander;
        wander += steps.re[p];
    }
    make_ramps(turns, starts, rises);
    noise_ += wander;
    reached_ = first + block_size;
    make_phasors(phasors_, turns);
    return phasors_;
}

} // namespace gr::twrelay::air
