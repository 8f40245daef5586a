// Copies by a table of places. Through plain pointers: a vector's own would be read again after
// each byte that is stored.
#pragma once

#include <cstdint>
#include <cstring>

namespace gr::twrelay::dsp {

template <class T>
void gather(const T* from, const std::uint32_t* places, std::size_t count, T* to) {
#pragma GCC unroll 8
    for (std::size_t n = 0; n < count; ++n)
        std::memcpy(static_cast<void*>(to + n), from + places[n], sizeof(T));
}

template <class T>
void scatter(const T* from, const std::uint32_t* places, std::size_t count, T* to) {
#pragma GCC unroll 8
    for (std::size_t n = 0; n < count; ++n)
        to[places[n]] = from[n];
}

} // namespace gr::twrelay::dsp
