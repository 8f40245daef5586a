// Layered belief propagation on a quasi-cyclic code, in 16-bit integers.
//
// A row of the base graph is `lifting` checks that share no bit, so they fill the SIMD lanes. Each
// row takes its last messages out of its bits' beliefs, works out new ones and puts those in, so
// the next row already gains from them.
//
// The check rule is A-Min* (Jones, Vallés, Smith and Villasenor): the least sure bit, which needs
// it most, gets the sum-product message, and the others all get the box-plus of every input. That
// takes one box-plus an edge in place of three.
#pragma once

#include "../dsp/aligned_array.h"

#include <gnuradio/twrelay/coding/ldpc.h>

namespace gr::twrelay::coding {

class LayeredDecoder {
public:
    // A belief is a first value and at most 30 messages, so nothing has to saturate.
    static constexpr Ratio surest_message = 20 * ratio_steps_per_nat, known_zero = 6000;
    static_assert(known_zero + 30 * surest_message < 1 << 15);

    // All beliefs start at 0.
    LayeredDecoder(const LdpcCode::Row* rows, std::size_t row_count, std::size_t data_columns,
                   std::size_t lifting);

    // A column's `lifting` values of log(P(0) / P(1)), to be set before `solve` and read after.
    Ratio* beliefs(std::size_t column) { return rotated(column, 0); }

    LdpcCode::Outcome solve();

private:
    struct Solve;

    Ratio* rotated(std::size_t column, std::size_t shift);

    const LdpcCode::Row* rows_;
    std::size_t lifting_, width_; // the second is the first in whole vectors
    std::vector<std::size_t> order_, rotations_;
    dsp::AlignedArray<Ratio> beliefs_, messages_;
};

} // namespace gr::twrelay::coding
