#include <gnuradio/twrelay/modem/bit_packing.h>

#include <algorithm>
#include <numeric>

namespace gr::twrelay::modem {

std::size_t Rows::bytes() const {
    return (std::accumulate(widths, widths + count, std::size_t(0)) * columns + 7) / 8;
}

int width_for(const std::int32_t* values, std::size_t count) {
    std::uint32_t used = 0;
    for (const std::int32_t* value = values; value < values + count; ++value)
        used |= *value ? std::uint32_t(std::max(*value, ~*value)) << 1 | 1 : 0;
    return used ? 32 - __builtin_clz(used) : 0;
}

std::string pack(const Rows& rows, const std::int32_t* values) {
    std::string bytes(rows.bytes(), 0);
    std::size_t at = 0;
    for (std::size_t n = 0; n < rows.count * rows.columns; ++n) {
        const int width = rows.widths[n / rows.columns];
        const std::uint32_t offset = std::uint32_t(values[n]) + (1 << width >> 1);
        for (int place = 0; place < width; ++place, ++at)
            bytes[at / 8] |= (offset >> place & 1) << (7 - at % 8);
    }
    return bytes;
}

void unpack(const Rows& rows, std::string_view bytes, std::int32_t* values) {
    std::size_t at = 0;
    for (std::size_t n = 0; n < rows.count * rows.columns; ++n) {
        const int width = rows.widths[n / rows.columns];
        values[n] = -(1 << width >> 1);
        for (int place = 0; place < width; ++place, ++at)
            values[n] += (std::uint8_t(bytes[at / 8]) >> (7 - at % 8) & 1) << place;
    }
}

} // namespace gr::twrelay::modem
