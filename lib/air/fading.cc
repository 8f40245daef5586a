#include "fading.h"

#include <algorithm>

namespace gr::twrelay::air {
namespace {

constexpr std::size_t waves = 32;
constexpr double knots_per_cycle = 64; // a chord is then within −58 dB of its arc

static_assert(block_size % waves == 0);

} // namespace

Fading::Fading(const Plan& plan, int link)
    : plan_(plan), link_(link), outputs_(plan.nodes[link < 2 ? relay : 0].receive.size()),
      inputs_(plan.nodes[link < 2 ? 0 : relay].transmit.size()),
      taps_(outputs_ * inputs_ * plan.fading.taps), before_(taps_), after_(taps_) {}

void Fading::draw(std::int64_t realisation) {
    const FadingPlan& fading = plan_.fading;
    const float gain = link_ % 2 ? fading.gain2 : 1;
    const bool mirrored = fading.reciprocal && link_ >= 2;
    const int link = mirrored ? link_ - 2 : link_;
    realisation_ = realisation;
    knot_.reset();
    frequencies_.clear(), phases_.clear(), amplitudes_.clear();
    for (std::size_t i = 0; i < taps_.size(); ++i) {
        const std::size_t tap = i % fading.taps, pair = i / fading.taps;
        const std::size_t transposed = pair % inputs_ * outputs_ + pair / inputs_;
        const std::size_t entry = (mirrored ? transposed : pair) * fading.taps + tap;
        if (!fading.table.empty()) {
            const std::size_t row = (realisation * 4 + link) % (fading.table.size() / taps_.size());
            taps_[i] = gain * fading.table[row * taps_.size() + entry];
            continue;
        }
        const Key key = Key(plan_.seed, Use::fading)[realisation][link][entry];
        taps_[i] = Sample(gain * fading.profile[tap] * key.complex_normal());
        if (fading.doppler == 0)
            continue;
        // Angles of arrival spread evenly round half a circle give the Jakes spectrum.
        amplitudes_.push_back(gain * fading.profile[tap] / std::sqrt(waves));
        for (std::size_t wave = 0; wave < waves; ++wave) {
            const double angle = two_pi / 2 * (wave + key[2][wave].uniform()) / waves;
            frequencies_.push_back(fading.doppler * std::cos(angle));
            phases_.push_back(key[3][wave].uniform());
        }
    }
}

void Fading::sum_waves(std::vector<Sample>& to, double time) const {
    float turns[block_size] = {};
    Block phasors;
    for (std::size_t first = 0; first < phases_.size(); first += block_size) {
        const std::size_t count = std::min(block_size, phases_.size() - first);
        for (std::size_t n = 0; n < count; ++n) {
            const double phase = phases_[first + n] + frequencies_[first + n] * time;
            turns[n] = phase - std::int64_t(phase);
        }
        make_phasors(phasors, turns);
        for (std::size_t n = 0; n < count; n += waves) {
            Sample sum = 0;
            for (std::size_t wave = n; wave < n + waves; ++wave)
                sum += Sample(phasors.re[wave], phasors.im[wave]);
            to[(first + n) / waves] = amplitudes_[(first + n) / waves] * sum;
        }
    }
}

const std::vector<Sample>& Fading::taps(double chosen, double time) {
    const FadingPlan& fading = plan_.fading;
    const std::int64_t realisation = fading.hold > 0 ? std::max(0.0, chosen) / fading.hold : 0;
    if (realisation != realisation_)
        draw(realisation);
    if (phases_.empty())
        return taps_;
    const double spacing = std::min(1 / (knots_per_cycle * fading.doppler), 1e15);
    const std::int64_t knot = std::floor(time / spacing);
    if (knot_ != knot) {
        if (knot_ == knot - 1)
            before_.swap(after_);
        else
            sum_waves(before_, knot * spacing);
        sum_waves(after_, (knot + 1) * spacing);
        knot_ = knot;
    }
    const float share = time / spacing - knot;
    for (std::size_t i = 0; i < taps_.size(); ++i)
        taps_[i] = before_[i] + share * (after_[i] - before_[i]);
    return taps_;
}

} // namespace gr::twrelay::air
