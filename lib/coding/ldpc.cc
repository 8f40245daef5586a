#include "../dsp/simd.h"
#include "layered_decoder.h"

#include <gnuradio/twrelay/coding/ldpc.h>

#include <algorithm>
#include <stdexcept>

namespace gr::twrelay::coding {
namespace {

// sum[n] ^= bits[(n + shift) % size]
void add_rotated(const std::uint8_t* bits, std::size_t shift, std::size_t size, std::uint8_t* sum) {
    // Rotated first, it is one loop of whole vectors and not two with ragged ends.
    std::uint8_t rotated[LdpcCode::most_lifting];
    std::memcpy(rotated, bits + shift, size - shift);
    std::memcpy(rotated + size - shift, bits, shift);
    dsp::vectorised([=, from = &rotated[0]]() TWRELAY_INLINE_LOOP {
        for (std::size_t n = 0; n < size; ++n)
            sum[n] ^= from[n];
    });
}

[[gnu::always_inline]] inline Ratio clipped(Ratio ratio) {
    return std::min<Ratio>(std::max<Ratio>(ratio, -surest_ratio), surest_ratio);
}

} // namespace

LdpcCode::LdpcCode(const std::int16_t* shifts, std::size_t rows, std::size_t columns,
                   std::size_t lifting, std::size_t data_bits)
    : rows_(rows), data_columns_(columns - rows), lifting_(lifting), data_bits_(data_bits) {
    if (rows < core_rows || columns <= rows || lifting < 2 || lifting > most_lifting)
        throw std::invalid_argument("shifts must be a base graph, and lifting 2 to 384");
    if (data_bits <= punctured_columns * lifting || data_bits > data_columns_ * lifting)
        throw std::invalid_argument("data_bits must exceed two columns, and fit the data columns");
    for (std::size_t row = 0; row < rows; ++row) {
        for (std::size_t column = 0; column < columns; ++column)
            if (const int shift = shifts[row * columns + column]; shift >= 0)
                rows_[row].push_back({column, shift % lifting});
        const std::size_t last = data_columns_ + (row < core_rows - 1 ? row + 1 : row);
        if (rows_[row].empty() || rows_[row].back().column != last || rows_[row].back().shift)
            throw std::invalid_argument("each row of shifts must end on the parity diagonal");
    }
}

// A row whose own parity bits are not sent says nothing about the others.
std::size_t LdpcCode::rows_for(std::size_t count) const {
    const std::size_t data_sent = data_bits_ - punctured_columns * lifting_;
    const std::size_t parity_sent = count - std::min(count, data_sent);
    return std::clamp((parity_sent + lifting_ - 1) / lifting_, core_rows, rows_.size());
}

template <class Action>
void LdpcCode::for_runs(std::size_t count, const Action& action) const {
    for (std::size_t done = 0, column = punctured_columns; done < count;) {
        const std::size_t first = column * lifting_;
        const std::size_t held =
            column < data_columns_ ? data_bits_ - std::min(data_bits_, first) : lifting_;
        const std::size_t bits = std::min({held, lifting_, count - done});
        action(done, column, bits);
        done += bits;
        if (++column == data_columns_ + rows_.size())
            column = punctured_columns;
    }
}

void LdpcCode::encode(const std::uint8_t* data, std::uint8_t* sent, std::size_t count) const {
    const std::size_t rows = rows_for(count), z = lifting_;
    std::vector<std::uint8_t> word((data_columns_ + rows) * z), sum(z);
    std::copy_n(data, data_bits_, word.begin());

    // In the sum of the core rows, all parity cancels but one rotation of its first column.
    std::size_t rotation = 0;
    for (std::size_t row = 0; row < core_rows; ++row)
        for (const Edge& edge : rows_[row])
            if (edge.column < data_columns_)
                add_rotated(&word[edge.column * z], edge.shift, z, sum.data());
            else if (edge.column == data_columns_)
                rotation ^= edge.shift; // of three shifts, two are equal
    add_rotated(sum.data(), (z - rotation % z) % z, z, &word[data_columns_ * z]);

    // Then each row has one unknown column, its last. The core's last row has none.
    for (std::size_t row = 0; row < rows; ++row)
        if (const Row& edges = rows_[row]; row != core_rows - 1)
            for (std::size_t n = 0; n + 1 < edges.size(); ++n)
                add_rotated(&word[edges[n].column * z], edges[n].shift, z,
                            &word[edges.back().column * z]);

    for_runs(count, [&](std::size_t first, std::size_t column, std::size_t bits) {
        std::copy_n(&word[column * z], bits, sent + first);
    });
}

LdpcCode::Outcome LdpcCode::decode(const Ratio* received, std::size_t count,
                                   std::uint8_t* data) const {
    const std::size_t z = lifting_;
    LayeredDecoder decoder(rows_.data(), rows_for(count), data_columns_, z);
    // The decoder's beliefs have the opposite sign, so that a sign bit is the bit itself.
    for_runs(count, [&](std::size_t first, std::size_t column, std::size_t bits) {
        Ratio* const beliefs = decoder.beliefs(column);
        dsp::vectorised([=]() TWRELAY_INLINE_LOOP {
            for (std::size_t n = 0; n < bits; ++n)
                beliefs[n] = clipped(beliefs[n] - clipped(received[first + n]));
        });
    });
    for (std::size_t column = data_bits_ / z; column < data_columns_; ++column) {
        Ratio* const beliefs = decoder.beliefs(column);
        const std::size_t held = data_bits_ - std::min(data_bits_, column * z);
        std::fill(beliefs + held, beliefs + z, LayeredDecoder::known_zero);
    }
    const Outcome outcome = decoder.solve();
    for (std::size_t first = 0; first < data_bits_; first += z) {
        const Ratio* const beliefs = decoder.beliefs(first / z);
        dsp::vectorised([=, bits = std::min(z, data_bits_ - first)]() TWRELAY_INLINE_LOOP {
            for (std::size_t n = 0; n < bits; ++n)
                data[first + n] = beliefs[n] < 0;
        });
    }
    return outcome;
}

} // namespace gr::twrelay::coding
