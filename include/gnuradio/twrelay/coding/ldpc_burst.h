// Packets to a burst's constellation labels and back: CRC-32, scrambler, LDPC code and
// interleaving.
#pragma once

#include <gnuradio/twrelay/coding/ldpc.h>

#include <complex>
#include <string_view>

namespace gr::twrelay::coding {

// Equal packets, each of `blocks_per_packet` code blocks, that share all cells (streams, cells).
// It has no state, so threads may share it. `encode` and `decode` are as BlockCode's.
class LdpcBurst {
public:
    LdpcBurst(LdpcCode code, int bits_per_symbol, std::size_t streams, std::size_t cells,
              std::size_t subcarriers, std::size_t packets, std::size_t blocks_per_packet);

    std::size_t cells() const { return streams_ * stream_cells_; }
    std::size_t capacity() const;
    std::size_t blocks() const { return packets_; }

    void encode(const std::vector<std::string_view>& data, std::uint32_t salt,
                std::uint8_t* labels) const;

    std::vector<bool> decode(const std::complex<float>* unbiased, const float* sinr,
                             std::uint32_t salt, std::size_t count, std::uint8_t* data) const;

private:
    std::size_t block_bytes() const { return code_.data_bits() / 8; }
    std::size_t most_block_cells() const { return cells() / (packets_ * blocks_per_packet_) + 1; }

    // Through a symbol of `width` cells: in strides over the band, and at each subcarrier through
    // the streams.
    std::vector<std::uint32_t> walk(std::size_t width) const;
    // Sets `places` to the indices of a code block's cells.
    void find_cells(std::size_t block, std::vector<std::uint32_t>& places) const;

    LdpcCode code_;
    int bits_;
    std::size_t streams_, stream_cells_, subcarriers_, packets_, blocks_per_packet_;
    std::vector<std::uint32_t> walk_, last_walk_; // of a whole symbol, and of what is left over
};

} // namespace gr::twrelay::coding
