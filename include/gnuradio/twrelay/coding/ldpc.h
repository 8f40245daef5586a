// One block of the 5G NR LDPC code (3GPP TS 38.212, 5.3.2), with rate matching from redundancy
// version 0 (5.4.2.1).
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::twrelay::coding {

// log(P(1) / P(0)), in steps of 1 / `ratio_steps_per_nat`.
using Ratio = std::int16_t;
constexpr int ratio_steps_per_nat = 44;
constexpr Ratio surest_ratio = 16 * ratio_steps_per_nat; // of a received bit

// It has no state, so threads may share it. Bits are held one a byte.
class LdpcCode {
public:
    struct Edge {
        std::size_t column, shift;
    };
    using Row = std::vector<Edge>;

    struct Outcome {
        bool solved; // the core rows' checks, which cover every data bit, all hold
        int iterations;
    };

    static constexpr std::size_t core_rows = 4, punctured_columns = 2, most_lifting = 384;

    // `shifts` (rows, columns) is a base graph, with −1 for no edge. What `data_bits` leave of the
    // data columns is filler: zeros that are not sent.
    LdpcCode(const std::int16_t* shifts, std::size_t rows, std::size_t columns, std::size_t lifting,
             std::size_t data_bits);

    std::size_t data_bits() const { return data_bits_; }

    // Any `count` of bits may be sent. Beyond the codeword's end they repeat it.
    void encode(const std::uint8_t* data, std::uint8_t* sent, std::size_t count) const;

    // Writes its best guess to `data`, solved or not. Ratios are clipped to ±`surest_ratio`.
    Outcome decode(const Ratio* received, std::size_t count, std::uint8_t* data) const;

private:
    std::size_t rows_for(std::size_t count) const;

    // Calls `action(first sent bit, column, bits)` for what is sent of each column, in turn.
    template <class Action>
    void for_runs(std::size_t count, const Action& action) const;

    std::vector<Row> rows_;
    std::size_t data_columns_, lifting_, data_bits_;
};

} // namespace gr::twrelay::coding
