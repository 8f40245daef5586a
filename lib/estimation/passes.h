// The passes over a frame's cells that the fit makes.
#pragma once

#include "decoder.h"
#include "lanes.h"

#include <gnuradio/twrelay/estimation/fit.h>

#include <array>

namespace gr::twrelay::estimation {

// Consecutive symbols, without `last`.
struct Span {
    std::size_t first, last;
};

// With s = (own, decisions), r = received − (E F) s and each symbol's weight w: Σ w s sᴴ, Σ w r sᴴ,
// Σ w r rᴴ and Σ w.
struct Sums {
    dsp::Stack gram, cross_correlation, scatter;
    double symbols;

    Sums& operator+=(const Sums& other);
};

class Passes {
public:
    explicit Passes(const Frame& frame);

    enum class Pass {
        gaussian, // takes the partner's unknown symbols as such
        tracking,
        settling // decides each symbol again, with the phases that it has shown
    };

    // Decides on the partner's symbols, and moves the phases towards what they show: by a Kalman
    // filter where they are new, and else by a sweep of a smoother. Returns the decisions'
    // variances, (streams, subcarriers), weighed and summed over time.
    std::vector<double> decide(const Decoder& decoder, Span span, Pass pass);

    // The phases from this symbol on count as new again.
    void forget_phases(std::size_t symbol) { filtered_ = symbol; }

    // The mean square of the partner's phase steps so far, weighed.
    double phase_steps() const;

    // `channels` is (E F). With `only_pilots`, the other cells count as silent.
    Sums sum(const dsp::Stack& channels, Span span, bool only_pilots = false) const;

    // The unknown symbols on a subcarrier, weighed.
    double unknown(Span span) const;

    void write_rotated(const dsp::Output& received, const dsp::Output& own) const;

    // What a symbol's received and own cells are multiplied by.
    struct Rotations {
        dsp::Sample back = 1, ahead = 1;
    };

    // For each symbol:
    std::vector<float> weights; // 1 for the usual noise, and 0 for an erasure
    std::vector<float> powers;  // received
    std::vector<float> misfits; // what its last decisions left unexplained, over the noise

private:
    const Frame& frame_;
    const std::size_t lanes_, chunks_, ports_;
    // (symbols, chunks, ports): received, own, decisions, and in `re` 1 for a cell that is no
    // pilot.
    CellArray cells_;
    std::vector<float> open_; // the share of each symbol's cells that are no pilots
    std::vector<double> phases_;
    std::array<double, 4> phase_covariance_{};
    std::vector<Rotations> rotations_;
    std::size_t filtered_ = 0; // symbols
};

} // namespace gr::twrelay::estimation
