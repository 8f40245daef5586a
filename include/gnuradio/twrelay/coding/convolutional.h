// gr-fec's terminated rate-1/2, K = 7 code. Safe across threads.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::twrelay::coding {

constexpr std::uint8_t erased = 128; // soft values run from 0, a sure 0, to 255, a sure 1

// `count` bytes, highest bit first, become 2 × (8 × count + 6) coded bits, one a byte.
void convolve(const std::uint8_t* bytes, std::size_t count, std::uint8_t* coded);

// 2 × (count + 6) soft values become `count` bits, one a byte; `count` is a multiple of 8.
void viterbi(const std::uint8_t* soft, std::size_t count, std::uint8_t* bits);

} // namespace gr::twrelay::coding
