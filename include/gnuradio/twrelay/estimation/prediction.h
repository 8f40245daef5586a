// Linear prediction of many real series that share one spectrum. See estimation/prediction.py.
#pragma once

#include <cstddef>

namespace gr::twrelay::estimation {

// (frames, subcarriers, width), with the oldest frame first.
struct History {
    const double* values;
    std::size_t frames, subcarriers, width;
};

// Fits `order` taps, forwards and backwards in time, to every `stride`th subcarrier. `coming`
// (steps, subcarriers, width) receives what they predict. Silence gives zeros.
void predict(const History& history, std::size_t order, std::size_t stride, std::size_t steps,
             double* coming);

} // namespace gr::twrelay::estimation
