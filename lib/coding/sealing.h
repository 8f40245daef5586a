// What every code does to a packet first: a salted CRC-32, then a scrambler.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace gr::twrelay::coding {

using Bytes = std::vector<std::uint8_t>;

// Fills `block` with `data`, zeros and the CRC, all scrambled. `index` is the packet's in its
// burst.
void seal(std::string_view data, std::uint32_t salt, std::uint32_t index, Bytes& block);

// Unscrambles `block`; returns whether its CRC holds.
bool unseal(Bytes& block, std::uint32_t salt, std::uint32_t index);

// Pseudo-random bytes, for the cells that carry no packet.
Bytes filler(std::size_t count, std::uint32_t salt);

// Between `count` bytes and their bits, one a byte and the highest first.
void unpack(const std::uint8_t* bytes, std::size_t count, std::uint8_t* bits);
void pack(const std::uint8_t* bits, std::size_t count, std::uint8_t* bytes);

} // namespace gr::twrelay::coding
