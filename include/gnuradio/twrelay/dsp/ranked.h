#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::twrelay::dsp {

// sorted(values)[rank], which must exist. NaN has no place in an order, and counts as infinity.
inline float ranked(std::vector<float> values, std::size_t rank) {
    for (float& value : values)
        value = std::isnan(value) ? INFINITY : value;
    std::nth_element(values.begin(), values.begin() + rank, values.end());
    return values[rank];
}

} // namespace gr::twrelay::dsp
