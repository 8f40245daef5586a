#include "../dsp/gather.h"
#include "demap.h"
#include "sealing.h"

#include <gnuradio/twrelay/coding/block_code.h>
#include <gnuradio/twrelay/coding/ldpc_burst.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gr::twrelay::coding {
namespace {

// Steps of this size visit all of `width` subcarriers, and any run of them covers the band evenly.
std::size_t golden_stride(std::size_t width) {
    std::size_t stride = (width * 382 + 500) / 1000;
    while (std::gcd(stride, width) != 1)
        ++stride;
    return stride;
}

// NR's bit interleaver: the rows of `sent` (bits, cells) go to I and Q in turn, strongest first.
void join_rows(const std::uint8_t* sent, int bits, std::size_t cells, std::uint8_t* labels) {
    std::fill_n(labels, cells, 0);
    for (int axis = 0; axis < 2; ++axis)
        for (int row = axis; row < bits; row += 2)
            for (std::size_t n = 0; n < cells; ++n)
                labels[n] = 2 * labels[n] + sent[row * cells + n];
}

} // namespace

LdpcBurst::LdpcBurst(LdpcCode code, int bits_per_symbol, std::size_t streams, std::size_t cells,
                     std::size_t subcarriers, std::size_t packets, std::size_t blocks_per_packet)
    : code_(std::move(code)), bits_(bits_per_symbol), streams_(streams), stream_cells_(cells),
      subcarriers_(subcarriers), packets_(packets), blocks_per_packet_(blocks_per_packet) {
    check_modulation(bits_);
    constexpr std::size_t most = 1 << 28;
    for (const std::size_t count : {streams, cells, subcarriers, packets, blocks_per_packet})
        if (count < 1 || count > most)
            throw std::invalid_argument("a burst's sizes must be 1 to 2^28");
    if (streams * cells > most || packets * blocks_per_packet > streams * cells)
        throw std::invalid_argument("a burst must have at most 2^28 cells, and one for each block");
    if (code_.data_bits() % 8 || block_bytes() < crc_bytes)
        throw std::invalid_argument("a code block must hold whole bytes, and at least the CRC");
    walk_ = walk(subcarriers <= cells ? subcarriers : 0);
    last_walk_ = walk(cells % subcarriers);
}

std::size_t LdpcBurst::capacity() const {
    return blocks_per_packet_ * block_bytes() - crc_bytes;
}

std::vector<std::uint32_t> LdpcBurst::walk(std::size_t width) const {
    std::vector<std::uint32_t> places;
    const std::size_t stride = width ? golden_stride(width) : 0;
    for (std::size_t step = 0; step < width; ++step)
        for (std::size_t stream = 0; stream < streams_; ++stream)
            places.push_back(stream * stream_cells_ + step * stride % width);
    return places;
}

// The blocks share out the symbols' walks, one after another.
void LdpcBurst::find_cells(std::size_t block, std::vector<std::uint32_t>& places) const {
    const std::size_t blocks = packets_ * blocks_per_packet_, first = block * cells() / blocks;
    places.resize((block + 1) * cells() / blocks - first);
    std::uint32_t start = first / (streams_ * subcarriers_) * subcarriers_;
    std::size_t step = first % (streams_ * subcarriers_);
    for (auto place = places.begin(); place != places.end(); start += subcarriers_, step = 0) {
        const auto& steps = start + subcarriers_ <= stream_cells_ ? walk_ : last_walk_;
        const std::size_t count = std::min<std::size_t>(steps.size() - step, places.end() - place);
        place = std::transform(steps.data() + step, steps.data() + step + count, place,
                               [start](std::uint32_t offset) { return start + offset; });
    }
}

void LdpcBurst::encode(const std::vector<std::string_view>& data, std::uint32_t salt,
                       std::uint8_t* labels) const {
    if (data.size() < packets_) {
        const Bytes random = filler(cells(), salt);
        std::transform(random.begin(), random.end(), labels,
                       [mask = (1 << bits_) - 1](std::uint8_t byte) { return byte & mask; });
    }
    Bytes packet(capacity() + crc_bytes), plain(code_.data_bits());
    Bytes sent(bits_ * most_block_cells()), joined(most_block_cells());
    std::vector<std::uint32_t> places;
    for (std::size_t index = 0; index < data.size(); ++index) {
        seal(data[index], salt, index, packet);
        for (std::size_t part = 0; part < blocks_per_packet_; ++part) {
            find_cells(index * blocks_per_packet_ + part, places);
            unpack(&packet[part * block_bytes()], block_bytes(), plain.data());
            code_.encode(plain.data(), sent.data(), bits_ * places.size());
            join_rows(sent.data(), bits_, places.size(), joined.data());
            dsp::scatter(joined.data(), places.data(), places.size(), labels);
        }
    }
}

std::vector<bool> LdpcBurst::decode(const std::complex<float>* unbiased, const float* sinr,
                                    std::uint32_t salt, std::size_t count,
                                    std::uint8_t* data) const {
    Bytes packet(capacity() + crc_bytes), plain(code_.data_bits());
    std::vector<std::complex<float>> block_values(most_block_cells());
    std::vector<float> block_sinr(most_block_cells());
    std::vector<Ratio> ratios(bits_ * most_block_cells());
    std::vector<std::uint32_t> places;
    std::vector<bool> intact(count);
    for (std::size_t index = 0; index < count; ++index) {
        bool solved = true;
        for (std::size_t part = 0; solved && part < blocks_per_packet_; ++part) {
            find_cells(index * blocks_per_packet_ + part, places);
            dsp::gather(unbiased, places.data(), places.size(), block_values.data());
            dsp::gather(sinr, places.data(), places.size(), block_sinr.data());
            demap(block_values.data(), block_sinr.data(), places.size(), bits_, ratios.data());
            solved = code_.decode(ratios.data(), bits_ * places.size(), plain.data()).solved;
            pack(plain.data(), block_bytes(), &packet[part * block_bytes()]);
        }
        intact[index] = solved && unseal(packet, salt, index);
        std::copy_n(packet.data(), capacity(), data + index * capacity());
    }
    return intact;
}

} // namespace gr::twrelay::coding
