#include "layered_decoder.h"

#include "../dsp/simd.h"

#include <algorithm>
#include <numeric>

namespace gr::twrelay::coding {
namespace {

using Row = LdpcCode::Row;

constexpr std::size_t widest = 4 * dsp::max_lanes; // ratios in a vector
constexpr int most_iterations = 50;
// A block is given up when its checks have grown surer by less than 1 part in `least_growth` over
// `patience` iterations.
constexpr int patience = 4, least_growth = 64;

// By value, and in 16 bits at every step, or the loops are vectorised in 32.
[[gnu::always_inline]] inline Ratio lesser(Ratio a, Ratio b) {
    return a < b ? a : b;
}

[[gnu::always_inline]] inline Ratio greater(Ratio a, Ratio b) {
    return a > b ? a : b;
}

[[gnu::always_inline]] inline Ratio magnitude(Ratio a) {
    return greater(a, -a);
}

// min(a, b) − f(|a − b|) + f(a + b) for a, b ≥ 0. In place of log(1 + e^−x), f is the parabola
// (reach − x)² / (4 reach), which starts with the same slope and ends at 2.9 nats.
[[gnu::always_inline]] inline Ratio box_plus(Ratio a, Ratio b) {
    constexpr Ratio reach = 128;
    const Ratio low = lesser(a, b), rest = reach - greater(a, b);
    const Ratio near = greater(rest + low, 0), far = greater(rest - low, 0);
    const std::uint16_t excess = near * near - far * far + 2 * reach;
    return low - (excess >> 9); // GCC 12 would divide by 4 × reach in 32 bits
}

std::size_t count_edges(const Row* rows, std::size_t count) {
    return std::accumulate(rows, rows + count, std::size_t(0),
                           [](std::size_t sum, const Row& row) { return sum + row.size(); });
}

// A row with both punctured columns has nothing to say at first, and short rows say the most.
std::pair<bool, std::size_t> lateness(const Row& row) {
    return {row.size() > 1 && row[1].column < LdpcCode::punctured_columns, row.size()};
}

} // namespace

LayeredDecoder::LayeredDecoder(const Row* rows, std::size_t row_count, std::size_t data_columns,
                               std::size_t lifting)
    : rows_(rows), lifting_(lifting), width_((lifting + widest - 1) / widest * widest),
      order_(row_count), rotations_(data_columns + row_count),
      beliefs_(rotations_.size() * 2 * width_, 0),
      messages_(count_edges(rows, row_count) * width_, 0) {
    std::iota(order_.begin(), order_.end(), 0);
    std::stable_sort(order_.begin(), order_.end(), [&](std::size_t a, std::size_t b) {
        return lateness(rows[a]) < lateness(rows[b]);
    });
}

// A column stays in the rotation of the row that last wrote it. With its start copied behind its
// end, any other rotation lies in one piece. Lanes beyond `lifting_` hold rubbish that stays there.
Ratio* LayeredDecoder::rotated(std::size_t column, std::size_t shift) {
    Ratio* const held = beliefs_.data() + column * 2 * width_;
    const std::size_t rotation = rotations_[column];
    const std::size_t offset = shift >= rotation ? shift - rotation : shift + lifting_ - rotation;
    std::copy_n(held, offset, held + lifting_);
    return held + offset;
}

struct LayeredDecoder::Solve {
    LayeredDecoder& decoder;
    LdpcCode::Outcome& outcome;

    template <std::size_t Lanes>
    [[gnu::always_inline]] void run() const {
        constexpr std::size_t step = 4 * Lanes;
        const std::size_t width = (decoder.lifting_ + step - 1) / step * step;
        std::int64_t sureness[most_iterations];
        for (int iteration = 0; iteration < most_iterations; ++iteration) {
            Ratio* messages = decoder.messages_.data();
            sureness[iteration] = 0;
            for (const std::size_t row : decoder.order_) {
                sureness[iteration] += update(decoder.rows_[row], messages, width);
                messages += decoder.rows_[row].size() * width;
            }
            outcome = {core_holds(width), iteration + 1};
            if (outcome.solved)
                return;
            if (iteration >= patience) {
                const std::int64_t before = sureness[iteration - patience];
                if (sureness[iteration] <= before + before / least_growth)
                    return;
            }
        }
    }

    // Returns the sum of the checks' sureness, each negative if its inputs contradict it.
    [[gnu::always_inline]] int update(const Row& row, Ratio* messages, std::size_t width) const {
        // Of each check's inputs: the least magnitude, the box-plus of the others and of all.
        alignas(64) Ratio least[LdpcCode::most_lifting], others[LdpcCode::most_lifting],
            all[LdpcCode::most_lifting], signs[LdpcCode::most_lifting];
        for (std::size_t n = 0; n < width; ++n) {
            least[n] = others[n] = surest_message;
            signs[n] = 0;
        }
        Ratio* slot = messages; // holds the check's input between the two passes
        for (const LdpcCode::Edge& edge : row) {
            const Ratio* const beliefs = decoder.rotated(edge.column, edge.shift);
#pragma GCC ivdep
            for (std::size_t n = 0; n < width; ++n) {
                const Ratio input = beliefs[n] - slot[n], size = magnitude(input);
                slot[n] = input;
                signs[n] ^= input;
                others[n] = box_plus(others[n], greater(least[n], size));
                least[n] = lesser(least[n], size);
            }
            slot += width;
        }
        for (std::size_t n = 0; n < width; ++n)
            all[n] = box_plus(others[n], least[n]);
        slot = messages;
        for (const LdpcCode::Edge& edge : row) {
            decoder.rotations_[edge.column] = edge.shift;
            Ratio* const beliefs = decoder.rotated(edge.column, edge.shift);
#pragma GCC ivdep
            for (std::size_t n = 0; n < width; ++n) {
                const Ratio input = slot[n], for_least = others[n], for_rest = all[n];
                const Ratio size = magnitude(input) == least[n] ? for_least : for_rest;
                const Ratio flip = Ratio(signs[n] ^ input) >> 15, message = (size ^ flip) - flip;
                slot[n] = message;
                beliefs[n] = input + message;
            }
            slot += width;
        }
        int sureness = 0;
        for (std::size_t n = 0; n < decoder.lifting_; ++n)
            sureness += Ratio(signs[n] < 0 ? -all[n] : all[n]);
        return sureness;
    }

    [[gnu::always_inline]] bool core_holds(std::size_t width) const {
        for (std::size_t row = 0; row < LdpcCode::core_rows; ++row) {
            alignas(64) Ratio signs[LdpcCode::most_lifting] = {};
            for (const LdpcCode::Edge& edge : decoder.rows_[row]) {
                const Ratio* const beliefs = decoder.rotated(edge.column, edge.shift);
                for (std::size_t n = 0; n < width; ++n)
                    signs[n] ^= beliefs[n];
            }
            Ratio any = 0;
            for (std::size_t n = 0; n < decoder.lifting_; ++n)
                any |= signs[n];
            if (any < 0)
                return false;
        }
        return true;
    }
};

LdpcCode::Outcome LayeredDecoder::solve() {
    LdpcCode::Outcome outcome{};
    dsp::run_widest(Solve{*this, outcome});
    return outcome;
}

} // namespace gr::twrelay::coding
