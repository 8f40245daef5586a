// The E step: what some symbols say about the channels, given soft decisions on them.
#pragma once

#include "passes.h"

namespace gr::twrelay::estimation {

// The expected `Sums`, over the partner's true symbols. Their cross-correlation is the gradient.
struct Expectation {
    Sums sums;
    // EM steps as if the decisions were known, which is too short by the share of the information
    // that they lack. With this added to the gradient, the step is Newton's.
    dsp::Stack boost;
    double missing; // the share of the MSE that the decisions leave open
};

// `sums` and `variance` are of decisions with `decoder`, of which a subcarrier has `unknown`.
Expectation expect(Sums sums, const Decoder& decoder, const std::vector<double>& variance,
                   double unknown);

} // namespace gr::twrelay::estimation
