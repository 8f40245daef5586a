// Blocks of bytes to constellation labels and back: CRC-32, scrambler, convolutional code,
// puncturing and interleaving.
#pragma once

#include <complex>
#include <cstdint>
#include <string_view>
#include <vector>

namespace gr::twrelay::coding {

constexpr std::size_t crc_bytes = 4;
constexpr std::size_t tail_bits = 6;

// Equal blocks that share `cells` symbols. It has no state, so threads may share it.
class BlockCode {
public:
    // `places` has an entry for each bit that the rate-1/2 code gives, block after block:
    // plane × cells + cell, where plane 0 is a label's highest bit, or −1 if it is punctured.
    BlockCode(int bits_per_symbol, std::size_t cells, std::size_t capacity,
              const std::vector<std::int32_t>& places);

    std::size_t cells() const { return cells_; }
    std::size_t capacity() const { return capacity_; }
    std::size_t blocks() const { return places_.size() / coded_bits(); }

    // Fills the first blocks, each padded with zeros, and the rest with pseudo-random labels.
    void encode(const std::vector<std::string_view>& data, std::uint32_t salt,
                std::uint8_t* labels) const;

    // Decodes the first `count` blocks into `data` (count, capacity); returns which are intact.
    // A cell whose value or SINR is not a number counts as erased.
    std::vector<bool> decode(const std::complex<float>* unbiased, const float* sinr,
                             std::uint32_t salt, std::size_t count, std::uint8_t* data) const;

private:
    std::size_t plain_bits() const { return 8 * (capacity_ + crc_bytes); }
    std::size_t coded_bits() const { return 2 * (plain_bits() + tail_bits); }
    std::size_t spare_place() const { return bits_ * cells_; } // where punctured bits go

    int bits_;
    std::size_t cells_, capacity_;
    std::vector<std::uint32_t> places_;
};

} // namespace gr::twrelay::coding
