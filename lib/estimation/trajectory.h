// (E F) over the frame, and the M step that fits it: B₀ if it holds still, and else
// B₀ + B₁ τ + B₂ (τ² − ⅓), where τ runs from −1 to 1.
#pragma once

#include "expectation.h"

namespace gr::twrelay::estimation {

class Trajectory {
public:
    using Shapes = std::array<double, 3>;

    // It starts as the decoder's channels. `speed` is the expected power of B₁ over that of B₀, and
    // 0 for channels that hold still.
    Trajectory(const Decoder& start, std::size_t symbols, double speed);

    bool moves() const { return terms_ > 1; }
    Shapes shapes(Span span) const; // in its middle
    dsp::Stack term(std::size_t index) const;
    dsp::Stack at(Span span) const;

    // Begins a new least-squares problem, with only the prior in it.
    void restart(const Decoder& mean);
    void add(Span span, const Expectation& expectation);

    struct Step {
        dsp::Stack mean;      // the change of B₀, without the boost
        dsp::Stack explained; // of the scatter
    };
    // Solves it. What has been added stays, so more can follow, as in recursive least squares.
    Step step();

private:
    std::size_t symbols_, terms_, streams_;
    double speed_;
    dsp::Stack coefficients_;    // (B₀ B₁ B₂)
    dsp::Stack gram_, gradient_; // the gradient's rows, and under them the boost's
    // The prior's share of the scatter. Without it, a step could explain more than there is.
    dsp::Stack penalty_;
};

// Whether two halves of a frame ask for different channels, after decisions with the same.
bool halves_differ(const Sums& early, const Sums& late);

// Decisions hide most of a movement, but late phase pilots do not. From their `scatter`, so many on
// a subcarrier and at this mean `distance` in τ from the decoder's channels, which have an `error`
// of so much of the noise: the speed, or 0 if a still fit loses little.
double measure_speed(const dsp::Stack& scatter, double pilots, double distance,
                     const Decoder& decoder, double error);

} // namespace gr::twrelay::estimation
