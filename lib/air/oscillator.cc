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
      diffusion_(plan.radio.linewidth / plan.sample_rate / two_pi), pll_rms_(plan.radio.pll_noise),
      pll_memory_(plan.radio.pll_memory) {}

Block& Oscillator::phasors(Tick first) {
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
    if (pll_rms_ > 0)
        add_pll_noise(turns, first);
    noise_ += wander;
    reached_ = first + block_size;
    make_phasors(phasors_, turns);
    return phasors_;
}

// White noise through one pole: flat within the loop's bandwidth, and falling by 20 dB a decade.
void Oscillator::add_pll_noise(float* turns, Tick first) {
    if (first > reached_) {
        const double kept = std::pow(pll_memory_, first - reached_);
        pll_noise_ = kept * pll_noise_ + pll_rms_ * std::sqrt(2 * (1 - kept * kept)) *
                                             key_[first][2].complex_normal().real();
    }
    constexpr std::size_t half = block_size / 2; // each complex number gives two real ones
    Block steps;
    std::fill_n(steps.re, half, 0);
    std::fill_n(steps.im, half, 0);
    add_noise(steps, key_[first][3], pll_rms_ * std::sqrt(2 * (1 - pll_memory_ * pll_memory_)),
              half);
    // Two samples at a time, which halves the chain of operations that wait for each other.
    const float memory = pll_memory_;
    float noise = pll_noise_;
    for (std::size_t n = 0; n < half; ++n) {
        turns[2 * n] += memory * noise + steps.re[n];
        noise = memory * memory * noise + (memory * steps.re[n] + steps.im[n]);
        turns[2 * n + 1] += noise;
    }
    pll_noise_ = noise;
}

} // namespace gr::twrelay::air
