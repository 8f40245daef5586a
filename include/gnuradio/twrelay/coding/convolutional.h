// gr-fec's terminated rate-1/2, K = 7 code, one bit a byte. Safe across threads.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::twrelay::coding {

constexpr std::uint8_t erased = 128; // soft values run from 0, a sure 0, to 255, a sure 1

// `count` bits, a multiple of 8, become 2 × (count + 6).
void convolve(const std::uint8_t* bits, std::size_t count, std::uint8_t* coded);
void viterbi(const std::uint8_t* soft, std::size_t count, std::uint8_t* bits);

} // namespace gr::twrelay::coding
