#include "fading.h"

#include <algorithm>

namespace gr::twrelay::air {
namespace {

constexpr std::size_t waves = 32;
constexpr double knots_per_cycle = 64; // a chord is then within −58 dB of its arc

static_assert(block_size % waves == 0);

} // namespace

Fading::Fading(const Plan& plan, int link)
    : plan_(plan), link_(link), outputs_(plan.nodes[link < 2 ? relay : link - 2].receive.size()),
      inputs_(plan.nodes[link < 2 ? link : relay].transmit.size()),
      taps_(outputs_ * inputs_ * plan.fading.taps), before_(taps_), after_(taps_) {}

void Fading::draw(std::int64_t realisation) {
    const FadingPlan& fading = plan_.fading;
    const float gain = (link_ % 2 ? fading.gain2 : 1) * (link_ == 1 ? fading.uplink2 : 1);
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
            const std::vector<Sample>& table = fading.table[link];
            taps_[i] = gain * table[realisation * taps_.size() % table.size() + entry];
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
    if (fading.direct != 0)
        draw_direct(Key(plan_.seed, Use::direct_path)[realisation][link], gain * fading.direct,
                    mirrored);
    shape(taps_);
}

void Fading::draw_direct(const Key& key, float amplitude, bool mirrored) {
    const double arrival = std::sin(two_pi * key[mirrored].uniform());
    const double departure = std::sin(two_pi * key[!mirrored].uniform());
    direct_.clear();
    for (std::size_t rx = 0; rx < outputs_; ++rx)
        for (std::size_t tx = 0; tx < inputs_; ++tx) {
            const double turns = key[2].uniform() + (rx * arrival + tx * departure) / 2;
            direct_.push_back(std::polar<float>(amplitude, two_pi * turns));
        }
}

// Correlates the antennas, as a first-order recursion along each array, and adds the direct path.
void Fading::shape(std::vector<Sample>& scattered) const {
    const std::size_t taps = plan_.fading.taps, row = inputs_ * taps;
    if (const float kept = plan_.fading.correlation; kept != 0) {
        const float fresh = std::sqrt(1 - kept * kept);
        for (std::size_t i = row; i < scattered.size(); ++i)
            scattered[i] = kept * scattered[i - row] + fresh * scattered[i];
        for (std::size_t i = 0; i < scattered.size(); ++i)
            if (i % row >= taps)
                scattered[i] = kept * scattered[i - taps] + fresh * scattered[i];
    }
    for (std::size_t pair = 0; pair < direct_.size(); ++pair)
        scattered[pair * taps] += direct_[pair];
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
    shape(to);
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
