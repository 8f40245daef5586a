// As many subcarriers at once as a vector has lanes, with real and imaginary parts apart.
#pragma once

#include "../dsp/aligned_array.h"

#include <gnuradio/twrelay/dsp/signal.h>
#include <gnuradio/twrelay/dsp/stack.h>

#include <algorithm>
#include <cstring>
#include <utility>

#define TWRELAY_INLINE [[gnu::always_inline]] inline

namespace gr::twrelay::estimation {

template <std::size_t Lanes>
struct Cells {
    typedef float Vector __attribute__((vector_size(4 * Lanes)));
    typedef int Integers __attribute__((vector_size(4 * Lanes)));
    Vector re, im;

    // Of all lanes, by halves, which vectorises.
    TWRELAY_INLINE static float sum(const Vector& vector) {
        Cells<Lanes / 2> halves;
        std::memcpy(&halves, &vector, sizeof halves);
        halves.re += halves.im;
        if constexpr (Lanes == 4)
            return halves.re[0] + halves.re[1];
        else
            return halves.sum(halves.re);
    }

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

    TWRELAY_INLINE void set_rotated(const Cells& from, dsp::Sample factor) {
        re = from.re * factor.real() - from.im * factor.imag();
        im = from.re * factor.imag() + from.im * factor.real();
    }

    TWRELAY_INLINE void load(const dsp::Sample* from) {
        Vector low, high;
        std::memcpy(&low, from, sizeof low);
        std::memcpy(&high, from + Lanes / 2, sizeof high);
        split(low, high, std::make_integer_sequence<int, Lanes>{});
    }

    // Only the first `count` lanes; the others are loaded as zeros.
    TWRELAY_INLINE void load(const dsp::Sample* from, std::size_t count) {
        if (count == Lanes)
            return load(from);
        dsp::Sample part[Lanes] = {};
        std::copy_n(from, count, part);
        load(part);
    }

    TWRELAY_INLINE void store(dsp::Sample* to, std::size_t count) const {
        float parts[2][Lanes];
        std::memcpy(parts, this, sizeof parts);
        for (std::size_t lane = 0; lane < count; ++lane)
            to[lane] = {parts[0][lane], parts[1][lane]};
    }

private:
    template <int... Lane>
    TWRELAY_INLINE void split(const Vector& low, const Vector& high,
                              std::integer_sequence<int, Lane...>) {
#if __has_builtin(__builtin_shufflevector)
        re = __builtin_shufflevector(low, high, (2 * Lane)...);
        im = __builtin_shufflevector(low, high, (2 * Lane + 1)...);
#else // GCC before 12
        re = __builtin_shuffle(low, high, Integers{(2 * Lane)...});
        im = __builtin_shuffle(low, high, Integers{(2 * Lane + 1)...});
#endif
    }
};

constexpr std::size_t chunk_count(std::size_t subcarriers, std::size_t lanes) {
    return (subcarriers + lanes - 1) / lanes;
}

// `Cells` whose lanes are known only at run time. They start unset.
class CellArray {
public:
    CellArray(std::size_t lanes, std::size_t count) : lanes_(lanes), floats_(2 * lanes * count) {}

    // factor · stack as (chunks, rows, columns), with zeros beyond the last subcarrier.
    CellArray(std::size_t lanes, const dsp::Stack& stack, float factor = 1)
        : CellArray(lanes, chunk_count(stack.depth, lanes) * stack.rows * stack.columns) {
        float* to = re(0);
        for (std::size_t first = 0; first < stack.depth; first += lanes)
            for (std::size_t entry = 0; entry < stack.rows * stack.columns; ++entry)
                for (const double* part : {stack.re(0, entry), stack.im(0, entry)}) {
                    const std::size_t count = std::min(lanes, stack.depth - first);
                    for (std::size_t lane = 0; lane < count; ++lane)
                        to[lane] = factor * part[first + lane];
                    std::fill(to + count, to + lanes, 0);
                    to += lanes;
                }
    }

    float* re(std::size_t cell) const { return floats_.data() + 2 * lanes_ * cell; }

    template <std::size_t Lanes>
    TWRELAY_INLINE Cells<Lanes>* as() const {
        return reinterpret_cast<Cells<Lanes>*>(floats_.data());
    }

private:
    std::size_t lanes_;
    dsp::AlignedArray<float> floats_;
};

} // namespace gr::twrelay::estimation
