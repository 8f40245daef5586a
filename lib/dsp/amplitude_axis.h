#pragma once

#include <algorithm>
#include <cmath>

namespace gr::twrelay::dsp {

// One axis of a constellation: levels at the odd multiples of `half_step`.
struct AmplitudeAxis {
    explicit AmplitudeAxis(int bits_per_symbol)
        : real_only(bits_per_symbol == 1), bits((bits_per_symbol + 1) / 2), levels(1 << bits),
          half_step(std::sqrt(3.0f / ((real_only ? 1 : 2) * (levels * levels - 1)))) {}

    bool real_only;
    int bits;
    int levels;
    float half_step;
};

// Unlike std::clamp, this vectorises, and turns NaN into `least`.
[[gnu::always_inline]] inline float bounded(float value, float least, float most) {
    value = value > least ? value : least;
    return value < most ? value : most;
}

// For a limit in a loop. GCC has no minimum or maximum of a constant, and would compare and select.
[[gnu::always_inline]] inline float opaque(float constant) {
    const volatile float copy = constant;
    return copy;
}

constexpr float saturation = 4.97f;

// A Padé approximant, which reaches 1 at `saturation`.
template <class T>
[[gnu::always_inline]] inline void take_tanh(T& x) {
    const T square = x * x;
    x = x * (135135 + square * (17325 + square * (378 + square))) /
        (135135 + square * (62370 + square * (3150 + 28 * square)));
}

// The mean of an amplitude, in half steps, if only the two levels nearest to `received` compete.
// `sharpness` is half_step² over the noise variance on this axis.
[[gnu::always_inline]] inline float soft_amplitude(float received, float sharpness, float levels) {
    const float pair = static_cast<int>(bounded(0.5f * (received + levels - 1), 0, levels - 2));
    const float midpoint = 2 * pair + 2 - levels;
    float soft_decision = bounded(sharpness * (received - midpoint), -saturation, saturation);
    take_tanh(soft_decision);
    return midpoint + soft_decision;
}

} // namespace gr::twrelay::dsp
