#include "sealing.h"

#include <gnuradio/twrelay/coding/block_code.h>

#include <boost/endian/conversion.hpp>

#include <algorithm>
#include <array>
#include <utility>

namespace gr::twrelay::coding {
namespace {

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

// CRC-32 of the key and the data. Boost's takes a byte at a time, and five times as long.
std::uint32_t checksum(const std::uint8_t* data, std::size_t count, std::uint64_t key) {
    // The remainders of each byte, with 0 to 7 bytes of zeros behind it.
    static const auto tables = [] {
        std::array<std::array<std::uint32_t, 256>, 8> made;
        for (std::uint32_t byte = 0; byte < 256; ++byte)
            for (std::uint32_t rest = byte, bit = 0; bit < 64; ++bit)
                made[bit / 8][byte] = rest = rest >> 1 ^ (rest & 1) * 0xedb88320;
        return made;
    }();
    std::uint32_t rest = ~0u;
    const auto take = [&rest](std::uint64_t word) {
        word ^= std::exchange(rest, 0);
        for (int n = 0; n < 8; ++n)
            rest ^= tables[7 - n][word >> 8 * n & 0xff];
    };
    take(boost::endian::endian_reverse(key));
    for (; count >= 8; count -= 8, data += 8)
        take(boost::endian::load_little_u64(data));
    for (; count; --count)
        rest = rest >> 8 ^ tables[0][(rest ^ *data++) & 0xff];
    return ~rest;
}

} // namespace

void seal(std::string_view data, std::uint32_t salt, std::uint32_t index, Bytes& block) {
    const std::uint64_t key = key_of(salt, index);
    const std::size_t capacity = block.size() - crc_bytes;
    std::fill(std::copy(data.begin(), data.end(), block.begin()), block.end(), 0);
    boost::endian::store_little_u32(&block[capacity], checksum(block.data(), capacity, key));
    scramble(block, key);
}

bool unseal(Bytes& block, std::uint32_t salt, std::uint32_t index) {
    const std::uint64_t key = key_of(salt, index);
    const std::size_t capacity = block.size() - crc_bytes;
    scramble(block, key);
    return boost::endian::load_little_u32(&block[capacity]) ==
           checksum(block.data(), capacity, key);
}

Bytes filler(std::size_t count, std::uint32_t salt) {
    Bytes bytes(count);
    scramble(bytes, key_of(salt, filler_key));
    return bytes;
}

// The product moves each of eight bits to its place at once.
void unpack(const std::uint8_t* bytes, std::size_t count, std::uint8_t* bits) {
    for (std::size_t n = 0; n < count; ++n) {
        const std::uint64_t byte = bytes[n];
        boost::endian::store_little_u64(bits + 8 * n, byte * 0x8040201008040201 >> 7 & low_bits);
    }
}

void pack(const std::uint8_t* bits, std::size_t count, std::uint8_t* bytes) {
    for (std::size_t n = 0; n < count; ++n)
        bytes[n] = boost::endian::load_little_u64(bits + 8 * n) * 0x8040201008040201 >> 56;
}

} // namespace gr::twrelay::coding
