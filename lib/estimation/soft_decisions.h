// The posterior mean and variance of symbols, axis by axis. Each midpoint between two levels adds a
// tanh to the mean, and all but the nearest three are saturated.
#pragma once

#include "../dsp/amplitude_axis.h"
#include "lanes.h"

namespace gr::twrelay::estimation {

// An axis's sharpness is its squared half step over its noise variance. Below the first, QAM is all
// but Gaussian. Above the second, the odds of a far level would overflow.
constexpr float blurred_below = 2.0f / 3, sharpest = 8;

// What the decisions on one stream need, for a chunk of subcarriers.
enum StreamTable {
    scales,  // half steps in a unit of the estimate; the SINR
    factors, // the sharpness, up to `sharpest` for QAM; the variance if it is blurred, and else 0
    outer,   // e^(4 sharpness), and its inverse
    stream_tables
};

// `mse` is (streams, subcarriers). The result has a row for each stream, and those three columns.
inline dsp::Stack make_stream_tables(const std::vector<double>& mse, std::size_t subcarriers,
                                     dsp::AmplitudeAxis axis) {
    dsp::Stack tables(mse.size() / subcarriers, stream_tables, subcarriers);
    const double distance = 2 * axis.half_step * axis.half_step;
    for (std::size_t s = 0; s < tables.rows; ++s)
        for (std::size_t k = 0; k < subcarriers; ++k) {
            const double error = mse[s * subcarriers + k], sinr = (1 - error) / error;
            tables.re(s, scales)[k] = 1 / ((1 - error) * axis.half_step);
            tables.im(s, scales)[k] = sinr;
            double& sharpness = tables.re(s, factors)[k] = distance * sinr;
            if (axis.levels == 2)
                continue;
            tables.im(s, factors)[k] = sharpness < blurred_below ? error / distance : 0;
            sharpness = std::min<double>(sharpness, sharpest);
            tables.re(s, outer)[k] = std::exp(float(4 * sharpness));
            tables.im(s, outer)[k] = 1 / tables.re(s, outer)[k];
        }
    return tables;
}

// Each step is to be taken for many chunks before the next.
template <std::size_t Lanes>
class SoftDecisions {
public:
    using Cells = estimation::Cells<Lanes>;
    using Vector = typename Cells::Vector;

    TWRELAY_INLINE explicit SoftDecisions(dsp::AmplitudeAxis axis) : step_(axis.half_step) {
        zero_ = Vector{} + dsp::opaque(0);
        furthest_ = zero_ + (axis.levels == 2 ? dsp::saturation : sharpest);
        outermost_ = zero_ + (axis.levels / 2 - 1.0f);
        last_middle_ = zero_ + (axis.levels - 4.0f);
    }

    // BPSK and QPSK. The variance is in squared half steps.
    TWRELAY_INLINE void take_binary(const Cells* table, const Vector& estimate, Vector& mean,
                                    Vector& variance) const {
        Vector side = table[factors].re * table[scales].re * estimate;
        bound(side, furthest_);
        dsp::take_tanh(side);
        const Vector doubt = (1 - 1e-5f) - side * side;
        mean = step_ * side, variance = doubt > zero_ ? doubt : zero_;
    }

    // QAM takes three steps. The first gives the middle one of the three midpoints, and its tanh's
    // argument. Beyond `sharpest`, that is true only near a midpoint; all else is saturated.
    TWRELAY_INLINE void locate(const Cells* table, const Vector& estimate, Vector& midpoint,
                               Vector& argument) const {
        const Vector received = estimate * table[scales].re;
        Vector nearest = 0.5f * received;
        bound(nearest, outermost_);
        nearest = 2 * ((nearest + rounder) - rounder);
        Vector middle = nearest,
               beyond = 2 * step_ * step_ * table[scales].im * (received - nearest);
        bound(middle, last_middle_);
        bound(beyond, furthest_);
        midpoint = middle, argument = beyond + table[factors].re * (nearest - middle);
    }

    // The second makes x into e^2x, to 4e-6.
    TWRELAY_INLINE static void take_exp_of_twice(Vector& x) {
        typedef unsigned Bits __attribute__((vector_size(4 * Lanes)));
        const Vector octaves = x * float(2 * M_LOG2E), shifted = octaves + rounder;
        const Vector r = octaves - (shifted - rounder), square = r * r;
        const Vector power = (1 + 0.69312420f * r) +
                             square * ((0.24022349f + 0.05590643f * r) + 0.00966637f * square);
        x = Vector(Bits(power) + (Bits(shifted) << 23));
    }

    // tanh x = 1 − 2 / (1 + e^2x), and the outer midpoints' e^2x are the nearest one's times
    // e^(±4 sharpness). So one exponential serves all three.
    template <bool MayBeBlurred>
    TWRELAY_INLINE void finish(const Cells* table, const Vector& estimate, const Vector& midpoint,
                               const Vector& odds, Vector& mean, Vector& variance) const {
        const Vector low = 1 / (1 + odds * table[outer].re), middle = 1 / (1 + odds);
        const Vector high = 1 / (1 + odds * table[outer].im);
        const Vector doubt =
            4 * ((low - low * low) + (middle - middle * middle) + (high - high * high)) - 1e-5f;
        mean = step_ * ((midpoint + 3) - 2 * (low + middle + high));
        variance = doubt > zero_ ? doubt : zero_;
        if constexpr (MayBeBlurred) {
            mean = table[factors].im > 0 ? estimate : mean;
            variance = table[factors].im > 0 ? table[factors].im : variance;
        }
    }

private:
    static constexpr float rounder = 0x1.8p23f; // adding it leaves no fraction

    TWRELAY_INLINE static void bound(Vector& value, const Vector& most) {
        const Vector least = -most;
        value = value > least ? value : least;
        value = value < most ? value : most;
    }

    float step_;
    Vector zero_, furthest_, outermost_, last_middle_;
};

} // namespace gr::twrelay::estimation
