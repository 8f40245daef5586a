#pragma once

#include <gnuradio/twrelay/coding/ldpc.h>

#include <complex>
#include <cstdint>

namespace gr::twrelay::coding {

// Throws unless `bits` a symbol is BPSK or a square QAM up to 256.
void check_modulation(int bits);

// Writes each bit's log-likelihood ratio, as Viterbi's soft value, to `soft` (bits, cells).
void demap(const std::complex<float>* unbiased, const float* sinr, std::size_t cells, int bits,
           std::uint8_t* soft);

// The max-log ratios, for the LDPC decoder. Rows take turns between I and Q, as NR's bits do.
void demap(const std::complex<float>* unbiased, const float* sinr, std::size_t cells, int bits,
           Ratio* soft);

} // namespace gr::twrelay::coding
