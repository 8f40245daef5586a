#pragma once

#include <complex>
#include <cstddef>
#include <vector>

namespace gr::twrelay::dsp {

using Sample = std::complex<float>;

// A view of several ports, each a contiguous (items, subcarriers) array.
template <class T>
struct Signal {
    std::vector<T*> ports;
    std::size_t items = 0;
    std::size_t subcarriers = 1;

    std::size_t samples_per_port() const { return items * subcarriers; }
};

using Input = Signal<const Sample>;
using Output = Signal<Sample>;

} // namespace gr::twrelay::dsp
