// Rows of signed integers as bits, each row with a width of its own. Values are in offset binary
// with the lowest bit first, and fill each byte from its highest bit.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace gr::twrelay::modem {

constexpr int max_width = 15;

struct Rows {
    const std::int32_t* widths; // from 0 to max_width
    std::size_t count, columns;

    std::size_t bytes() const;
};

// The fewest bits that hold each of these values; 0 if all are zero.
int width_for(const std::int32_t* values, std::size_t count);

std::string pack(const Rows& rows, const std::int32_t* values);
// `bytes` must have `rows.bytes()`.
void unpack(const Rows& rows, std::string_view bytes, std::int32_t* values);

} // namespace gr::twrelay::modem
