// Eight subcarriers at once, with real and imaginary parts apart.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>
#include <gnuradio/twrelay/dsp/stack.h>

#include <algorithm>
#include <cstring>
#include <utility>

#define TWRELAY_INLINE [[gnu::always_inline]] inline

namespace gr::twrelay::refit {

constexpr std::size_t lanes = 8;

// The compiler splits these into the vectors of its target.
struct Reals {
    typedef float Vector __attribute__((vector_size(4 * lanes), aligned(32)));
    typedef int Integers __attribute__((vector_size(4 * lanes)));
    Vector v;

    TWRELAY_INLINE float sum() const {
        return ((v[0] + v[4]) + (v[1] + v[5])) + ((v[2] + v[6]) + (v[3] + v[7]));
    }
};

struct Cells {
    Reals::Vector re, im;

    TWRELAY_INLINE void add_product(const Cells& a, const Cells& b) {
        re += a.re * b.re;
        re -= a.im * b.im;
        im += a.re * b.im;
        im += a.im * b.re;
    }

    // a · conj(b).
    TWRELAY_INLINE void add_correlation(const Cells& a, const Cells& b) {
        re += a.re * b.re;
        re += a.im * b.im;
        im += a.im * b.re;
        im -= a.re * b.im;
    }

    TWRELAY_INLINE void set_turned(const Cells& from, dsp::Sample factor) {
        re = from.re * factor.real() - from.im * factor.imag();
        im = from.re * factor.imag() + from.im * factor.real();
    }

    TWRELAY_INLINE void load(const dsp::Sample* from) {
        Reals::Vector low, high;
        std::memcpy(&low, from, sizeof low);
        std::memcpy(&high, from + lanes / 2, sizeof high);
        split(low, high, std::make_integer_sequence<int, lanes>{});
    }

private:
    template <int... Lane>
    TWRELAY_INLINE void split(const Reals::Vector& low, const Reals::Vector& high,
                              std::integer_sequence<int, Lane...>) {
#if __has_builtin(__builtin_shufflevector)
        re = __builtin_shufflevector(low, high, (2 * Lane)...);
        im = __builtin_shufflevector(low, high, (2 * Lane + 1)...);
#else // GCC before 12
        re = __builtin_shuffle(low, high, Reals::Integers{(2 * Lane)...});
        im = __builtin_shuffle(low, high, Reals::Integers{(2 * Lane + 1)...});
#endif
    }
};

constexpr std::size_t chunk_count(std::size_t subcarriers) {
    return (subcarriers + lanes - 1) / lanes;
}

// factor · stack as (chunks, rows, columns), with zeros beyond the last subcarrier.
inline std::vector<Cells> to_cells(const dsp::Stack& stack, float factor = 1) {
    const std::size_t entries = stack.rows * stack.columns;
    std::vector<Cells> cells(chunk_count(stack.depth) * entries);
    for (std::size_t entry = 0; entry < entries; ++entry)
        for (std::size_t k = 0; k < stack.depth; ++k) {
            cells[k / lanes * entries + entry].re[k % lanes] = factor * stack.re(0, entry)[k];
            cells[k / lanes * entries + entry].im[k % lanes] = factor * stack.im(0, entry)[k];
        }
    return cells;
}

} // namespace gr::twrelay::refit
