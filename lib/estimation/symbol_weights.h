// How much each symbol counts, when interference has hit some. 1 is for the usual noise.
#pragma once

#include "passes.h"

namespace gr::twrelay::estimation {

// Before any fit: 0 for a symbol that a receiver blanked, or that is far louder than the `usual`.
void weigh_by_power(Passes& passes, float usual);

// After decisions. Those follow the interference and so hide much of it: a symbol that fits r times
// worse than usual gets a weight of about 1 / r². A blank one stays at 0. `cells` is the complex
// values in a symbol. Returns the most by which a weight changed.
float weigh_by_misfit(Passes& passes, float usual_power, std::size_t pilot_symbols,
                      std::size_t cells);

// For one span, whose decisions would otherwise mislead those after it: the same for a symbol that
// has far more than the expected noise. Returns whether any has.
bool discount_misfits(Passes& passes, Span span);

// The value under which this share of them lie.
float quantile(std::vector<float> values, double share);

} // namespace gr::twrelay::estimation
