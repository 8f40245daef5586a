#include "demap.h"

#include "../dsp/amplitude_axis.h"
#include "../dsp/simd.h"

#include <gnuradio/twrelay/coding/convolutional.h>

namespace gr::twrelay::coding {
namespace {

// Finer steps clip too early, and coarser ones drown in the rounding of VOLK's branch metrics.
constexpr float steps_per_nat = 12;
constexpr float surest = 127;
constexpr float most_sinr = 1e6f;
constexpr float farthest = 1e6f; // half steps; a value beyond is no measurement

[[gnu::always_inline]] inline std::uint8_t quantise(float steps) {
    return static_cast<int>(dsp::bounded(steps, -surest, surest) + erased);
}

template <int Bits>
struct Demap {
    const float *values, *sinr;
    std::size_t cells;
    std::uint8_t* soft;

    // With Gray labels, a bit's ratio is close to the distance from its nearest boundary, and
    // folding the axis there gives the next bit's.
    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        constexpr int axes = Bits == 1 ? 1 : 2, axis_bits = Bits / axes;
        const Demap job = *this; // a local copy, which the stores cannot alias
        const float half_step = dsp::AmplitudeAxis(Bits).half_step, to_half_steps = 1 / half_step;
        const float slope = steps_per_nat * 4 * half_step * half_step;
#pragma GCC ivdep
        for (std::size_t n = 0; n < job.cells; ++n) {
            const float weight = slope * dsp::bounded(job.sinr[n], 0, most_sinr);
#pragma GCC unroll 2
            for (int axis = 0; axis < axes; ++axis) {
                float distance = job.values[2 * n + axis] * to_half_steps;
                const bool measured = std::abs(distance) < farthest;
#pragma GCC unroll 3
                for (int bit = 0; bit < axis_bits; ++bit) {
                    job.soft[(axis * axis_bits + bit) * job.cells + n] =
                        quantise(measured ? weight * distance : 0);
                    distance = (1 << (axis_bits - 1 - bit)) - std::abs(distance);
                }
            }
        }
    }
};

} // namespace

void demap(const std::complex<float>* unbiased, const float* sinr, std::size_t cells, int bits,
           std::uint8_t* soft) {
    const float* values = reinterpret_cast<const float*>(unbiased);
    switch (bits) {
    case 1:
        return dsp::run_widest(Demap<1>{values, sinr, cells, soft});
    case 2:
        return dsp::run_widest(Demap<2>{values, sinr, cells, soft});
    case 4:
        return dsp::run_widest(Demap<4>{values, sinr, cells, soft});
    default:
        return dsp::run_widest(Demap<6>{values, sinr, cells, soft});
    }
}

} // namespace gr::twrelay::coding
