// The two passes over a frame's cells that each round of the fit makes.
#pragma once

#include "lanes.h"

#include <gnuradio/twrelay/estimation/fit.h>

namespace gr::twrelay::estimation {

// Over some symbols, with s = (own, decisions) and r = received − (E F) s: Σ s sᴴ, Σ r sᴴ and Σ r
// rᴴ.
struct Sums {
    dsp::Stack gram, cross_correlation, scatter;
};

class Passes {
public:
    explicit Passes(const Frame& frame);

    enum class Pass {
        gaussian, // takes the partner's unknown symbols as such
        tracking,
        holding // leaves the phases as they are
    };

    // Decides on the partner's symbols, and moves the phases towards what they show: by a Kalman
    // filter the first time, and then by a sweep of a smoother. Returns the decisions' variances,
    // (streams, subcarriers), summed over time.
    std::vector<double> decide(const Fit& fit, const dsp::Stack& weights, Pass pass);

    // `channels` is (E F).
    Sums sum(const dsp::Stack& channels, std::size_t symbols) const;

    void write_rotated(const dsp::Output& received, const dsp::Output& own) const;

    // What a symbol's received and own cells are multiplied by.
    struct Rotations {
        dsp::Sample back = 1, ahead = 1;
    };

private:
    const Frame& frame_;
    const std::size_t lanes_, chunks_, ports_;
    // (symbols, chunks, ports): received, own, decisions, and in `re` 1 for a cell that is no
    // pilot.
    CellArray cells_;
    std::vector<double> phases_;
    std::vector<Rotations> rotations_;
    bool decided_ = false;
};

} // namespace gr::twrelay::estimation
