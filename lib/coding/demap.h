#pragma once

#include <complex>
#include <cstdint>

namespace gr::twrelay::coding {

// Writes each bit's log-likelihood ratio, as the decoder's soft value, to `soft` (bits, cells).
void demap(const std::complex<float>* unbiased, const float* sinr, std::size_t cells, int bits,
           std::uint8_t* soft);

} // namespace gr::twrelay::coding
