#include "../dsp/gather.h"
#include "demap.h"
#include "sealing.h"

#include <gnuradio/twrelay/coding/block_code.h>
#include <gnuradio/twrelay/coding/convolutional.h>

#include <algorithm>
#include <stdexcept>

namespace gr::twrelay::coding {
namespace {

void join_planes(const std::uint8_t* planes, int bits, std::size_t cells, std::uint8_t* labels) {
    std::copy_n(planes, cells, labels);
    for (int plane = 1; plane < bits; ++plane)
        for (std::size_t n = 0; n < cells; ++n)
            labels[n] = 2 * labels[n] + planes[plane * cells + n];
}

} // namespace

BlockCode::BlockCode(int bits_per_symbol, std::size_t cells, std::size_t capacity,
                     const std::vector<std::int32_t>& places)
    : bits_(bits_per_symbol), cells_(cells), capacity_(capacity) {
    check_modulation(bits_);
    if (cells > 1 << 28 || capacity > 1 << 24)
        throw std::invalid_argument("cells must be at most 2^28, and capacity at most 2^24");
    if (places.size() % coded_bits())
        throw std::invalid_argument("places must hold whole blocks");
    places_.reserve(places.size());
    for (const std::int32_t place : places) {
        if (place < -1 || place >= std::int64_t(spare_place()))
            throw std::invalid_argument("places must lie within the cells");
        places_.push_back(place < 0 ? spare_place() : place);
    }
}

void BlockCode::encode(const std::vector<std::string_view>& data, std::uint32_t salt,
                       std::uint8_t* labels) const {
    const Bytes random = filler(spare_place() / 8 + 1, salt);
    Bytes planes(8 * random.size());
    unpack(random.data(), random.size(), planes.data());
    Bytes block(capacity_ + crc_bytes), coded(coded_bits());
    for (std::size_t index = 0; index < data.size(); ++index) {
        seal(data[index], salt, index, block);
        convolve(block.data(), block.size(), coded.data());
        dsp::scatter(coded.data(), &places_[index * coded.size()], coded.size(), planes.data());
    }
    join_planes(planes.data(), bits_, cells_, labels);
}

std::vector<bool> BlockCode::decode(const std::complex<float>* unbiased, const float* sinr,
                                    std::uint32_t salt, std::size_t count,
                                    std::uint8_t* data) const {
    Bytes planes(spare_place() + 1, erased);
    demap(unbiased, sinr, cells_, bits_, planes.data());
    Bytes soft(coded_bits()), bits(plain_bits()), block(capacity_ + crc_bytes);
    std::vector<bool> intact(count);
    for (std::size_t index = 0; index < count; ++index) {
        dsp::gather(planes.data(), &places_[index * soft.size()], soft.size(), soft.data());
        viterbi(soft.data(), bits.size(), bits.data());
        pack(bits.data(), block.size(), block.data());
        intact[index] = unseal(block, salt, index);
        std::copy_n(block.data(), capacity_, data + index * capacity_);
    }
    return intact;
}

} // namespace gr::twrelay::coding
