#include "demap.h"

#include <gnuradio/twrelay/coding/block_code.h>
#include <gnuradio/twrelay/coding/convolutional.h>

#include <boost/crc.hpp>
#include <boost/endian/conversion.hpp>

#include <algorithm>
#include <stdexcept>

namespace gr::twrelay::coding {
namespace {

using Bytes = std::vector<std::uint8_t>;
constexpr std::uint32_t filler_key = ~0u; // in place of a block's index
constexpr std::uint64_t low_bits = 0x0101010101010101;

std::uint64_t key_of(std::uint32_t salt, std::uint32_t block) {
    return std::uint64_t(salt) << 32 | block;
}

// XORs the SplitMix64 sequence that starts at `key`, lowest byte first.
void scramble(Bytes& bytes, std::uint64_t key) {
    for (std::size_t at = 0; at < bytes.size(); at += 8) {
        std::uint64_t word = key += 0x9e3779b97f4a7c15;
        word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
        word = (word ^ word >> 27) * 0x94d049bb133111eb;
        word ^= word >> 31;
        std::uint8_t* part = bytes.data() + at;
        const std::size_t count = bytes.size() - at;
        if (count >= 8)
            boost::endian::store_little_u64(part, boost::endian::load_little_u64(part) ^ word);
        else
            for (std::size_t n = 0; n < count; ++n)
                part[n] ^= word >> 8 * n;
    }
}

std::uint32_t checksum(const std::uint8_t* data, std::size_t count, std::uint64_t key) {
    std::uint8_t prefix[8];
    boost::endian::store_big_u64(prefix, key);
    boost::crc_32_type crc;
    crc.process_bytes(prefix, sizeof prefix);
    crc.process_bytes(data, count);
    return crc.checksum();
}

// The product moves each of eight bits to its place at once. The highest bit comes first.
void unpack(const Bytes& bytes, std::uint8_t* bits) {
    for (const std::uint64_t byte : bytes) {
        boost::endian::store_little_u64(bits, byte * 0x8040201008040201 >> 7 & low_bits);
        bits += 8;
    }
}

void pack(const std::uint8_t* bits, Bytes& bytes) {
    for (std::uint8_t& byte : bytes) {
        byte = boost::endian::load_little_u64(bits) * 0x8040201008040201 >> 56;
        bits += 8;
    }
}

// Through plain pointers: a vector's own would be read again after each byte that is stored.
void scatter(const std::uint8_t* from, const std::uint32_t* places, std::size_t count,
             std::uint8_t* to) {
#pragma GCC unroll 8
    for (std::size_t n = 0; n < count; ++n)
        to[places[n]] = from[n];
}

void gather(const std::uint8_t* from, const std::uint32_t* places, std::size_t count,
            std::uint8_t* to) {
#pragma GCC unroll 8
    for (std::size_t n = 0; n < count; ++n)
        to[n] = from[places[n]];
}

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
    if (bits_ != 1 && bits_ != 2 && bits_ != 4 && bits_ != 6)
        throw std::invalid_argument("bits_per_symbol must be 1, 2, 4 or 6");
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
    Bytes filler(spare_place() / 8 + 1), planes(8 * filler.size());
    scramble(filler, key_of(salt, filler_key));
    unpack(filler, planes.data());
    Bytes block(capacity_ + crc_bytes), coded(coded_bits());
    for (std::size_t index = 0; index < data.size(); ++index) {
        const std::uint64_t key = key_of(salt, index);
        std::fill(std::copy(data[index].begin(), data[index].end(), block.begin()), block.end(), 0);
        boost::endian::store_little_u32(&block[capacity_], checksum(block.data(), capacity_, key));
        scramble(block, key);
        convolve(block.data(), block.size(), coded.data());
        scatter(coded.data(), &places_[index * coded.size()], coded.size(), planes.data());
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
        const std::uint64_t key = key_of(salt, index);
        gather(planes.data(), &places_[index * soft.size()], soft.size(), soft.data());
        viterbi(soft.data(), bits.size(), bits.data());
        pack(bits.data(), block);
        scramble(block, key);
        intact[index] = boost::endian::load_little_u32(&block[capacity_]) ==
                        checksum(block.data(), capacity_, key);
        std::copy_n(block.data(), capacity_, data + index * capacity_);
    }
    return intact;
}

} // namespace gr::twrelay::coding
