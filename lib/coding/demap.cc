#include "demap.h"

#include "../dsp/amplitude_axis.h"
#include "../dsp/simd.h"

#include <gnuradio/twrelay/coding/convolutional.h>

#include <stdexcept>

namespace gr::twrelay::coding {
namespace {

constexpr float most_sinr = 1e6f;
constexpr float farthest = 1e6f; // half steps; a value beyond is no measurement

struct ForViterbi {
    using Soft = std::uint8_t;
    // Finer steps clip too early, and coarser ones drown in the rounding of VOLK's branch metrics.
    static constexpr float steps_per_nat = 12, surest = 127;

    static constexpr int row(int axis, int bit, int, int axis_bits) {
        return axis * axis_bits + bit;
    }

    [[gnu::always_inline]] static float ratio(float distance, int) { return distance; }

    [[gnu::always_inline]] static Soft quantise(float steps, float limit) {
        return static_cast<int>(dsp::bounded(steps, -limit, limit) + erased);
    }
};

struct ForLdpc {
    using Soft = Ratio;
    static constexpr float steps_per_nat = ratio_steps_per_nat, surest = surest_ratio;

    static constexpr int row(int axis, int bit, int axes, int) { return bit * axes + axis; }

    // Belief propagation needs the true size too, which grows faster with each of the `levels` on
    // this side of the boundary that the value has passed.
    [[gnu::always_inline]] static float ratio(float distance, int levels) {
        const float size = std::abs(distance);
        float most = size;
        if (levels > 4) {
            const float passed = static_cast<int>(dsp::bounded(0.5f * size, 0, levels - 1));
            most = (passed + 1) * (size - passed);
        } else { // the same, and quicker for so few
            for (int passed = 1; passed < levels; ++passed)
                most = std::max(most, (passed + 1) * size - (passed + 1) * passed);
        }
        return std::copysign(most, distance);
    }

    [[gnu::always_inline]] static Soft quantise(float steps, float limit) {
        return static_cast<int>(dsp::bounded(steps, -limit, limit) + (surest + 0.5f)) -
               surest_ratio;
    }
};

template <int Bits, class Format>
struct Demap {
    const float *values, *sinr;
    std::size_t cells;
    typename Format::Soft* soft;

    // With Gray labels, a bit's ratio is close to the distance from its nearest boundary, and
    // folding the axis there gives the next bit's.
    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        constexpr int axes = Bits == 1 ? 1 : 2, axis_bits = Bits / axes;
        const Demap job = *this; // a local copy, which the stores cannot alias
        const float half_step = dsp::AmplitudeAxis(Bits).half_step, to_half_steps = 1 / half_step;
        const float slope = Format::steps_per_nat * 4 * half_step * half_step;
        const float limit = dsp::opaque(Format::surest), reach = dsp::opaque(farthest);
#pragma GCC ivdep
        for (std::size_t n = 0; n < job.cells; ++n) {
            const float weight = slope * dsp::bounded(job.sinr[n], 0, most_sinr);
#pragma GCC unroll 2
            for (int axis = 0; axis < axes; ++axis) {
                const float value = job.values[2 * n + axis] * to_half_steps;
                const float trust = std::abs(value) < farthest ? weight : 0;
                float distance = dsp::bounded(value, -reach, reach);
#pragma GCC unroll 4
                for (int bit = 0; bit < axis_bits; ++bit) {
                    const int levels = 1 << (axis_bits - 1 - bit);
                    job.soft[Format::row(axis, bit, axes, axis_bits) * job.cells + n] =
                        Format::quantise(trust * Format::ratio(distance, levels), limit);
                    distance = levels - std::abs(distance);
                }
            }
        }
    }
};

template <class Format>
void demap_as(const std::complex<float>* unbiased, const float* sinr, std::size_t cells, int bits,
              typename Format::Soft* soft) {
    const float* values = reinterpret_cast<const float*>(unbiased);
    switch (bits) {
    case 1:
        return dsp::run_widest(Demap<1, Format>{values, sinr, cells, soft});
    case 2:
        return dsp::run_widest(Demap<2, Format>{values, sinr, cells, soft});
    case 4:
        return dsp::run_widest(Demap<4, Format>{values, sinr, cells, soft});
    case 6:
        return dsp::run_widest(Demap<6, Format>{values, sinr, cells, soft});
    default:
        return dsp::run_widest(Demap<8, Format>{values, sinr, cells, soft});
    }
}

} // namespace

void check_modulation(int bits) {
    if (bits != 1 && bits != 2 && bits != 4 && bits != 6 && bits != 8)
        throw std::invalid_argument("bits_per_symbol must be 1, 2, 4, 6 or 8");
}

void demap(const std::complex<float>* unbiased, const float* sinr, std::size_t cells, int bits,
           std::uint8_t* soft) {
    demap_as<ForViterbi>(unbiased, sinr, cells, bits, soft);
}

void demap(const std::complex<float>* unbiased, const float* sinr, std::size_t cells, int bits,
           Ratio* soft) {
    demap_as<ForLdpc>(unbiased, sinr, cells, bits, soft);
}

} // namespace gr::twrelay::coding
