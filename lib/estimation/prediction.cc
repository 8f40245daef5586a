#include "../dsp/simd.h"

#include <gnuradio/twrelay/estimation/prediction.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace gr::twrelay::estimation {
namespace {

constexpr double loading = 1e-6;
constexpr std::size_t tile = 16; // values that are summed side by side

// Row t holds the products of frame t with itself and the `order` frames before it.
std::vector<double> lagged_products(const History& history, std::size_t order, std::size_t stride) {
    const std::size_t taken = (history.subcarriers + stride - 1) / stride * history.width;
    const std::size_t row = (taken + tile - 1) / tile * tile, frames = history.frames;
    std::vector<double> series(frames * row), products(frames * (order + 1));
    for (std::size_t t = 0; t < frames; ++t)
        for (std::size_t k = 0, at = t * row; k < history.subcarriers; k += stride)
            for (std::size_t n = 0; n < history.width; ++n)
                series[at++] = history.values[(t * history.subcarriers + k) * history.width + n];
    dsp::vectorised([=, x = series.data(), to = products.data()]() TWRELAY_INLINE_LOOP {
        for (std::size_t t = 0; t < frames; ++t)
            for (std::size_t lag = 0; lag <= std::min(t, order); ++lag) {
                double sums[tile] = {};
                for (std::size_t first = 0; first < row; first += tile)
#pragma GCC unroll 1
                    for (std::size_t n = 0; n < tile; ++n)
                        sums[n] += x[t * row + first + n] * x[(t - lag) * row + first + n];
                for (std::size_t half = tile / 2; half; half /= 2)
                    for (std::size_t n = 0; n < half; ++n)
                        sums[n] += sums[half + n];
                to[t * (order + 1) + lag] = sums[0];
            }
    });
    return products;
}

// The taps of the last `order` frames, the oldest first, by least squares.
std::vector<double> fit_taps(const History& history, std::size_t order, std::size_t stride) {
    const std::vector<double> products = lagged_products(history, order, stride);
    const std::size_t size = order + 1;
    std::vector<double> lower(size * size); // of the windows' covariance, and then its factor
    for (std::size_t first = 0; first + order < history.frames; ++first)
        for (std::size_t i = 0; i < size; ++i)
            for (std::size_t j = 0; j <= i; ++j)
                lower[i * size + j] += products[(first + i) * size + i - j] +
                                       products[(first + order - j) * size + i - j];
    const double added = lower[0] != 0 ? loading * lower[0] : 1;
    for (std::size_t i = 0; i < size; ++i) // Cholesky, whose last row is the forward substitution
        for (std::size_t j = 0; j <= i && j < order; ++j) {
            double* const row = &lower[i * size];
            const double rest = row[j] - std::inner_product(row, row + j, &lower[j * size], 0.0);
            row[j] = i == j ? std::sqrt(std::max(rest + added, added)) : rest / lower[j * size + j];
        }
    std::vector<double> taps(&lower[order * size], &lower[order * size] + order);
    for (std::size_t i = order; i--;) {
        taps[i] /= lower[i * size + i];
        for (std::size_t j = 0; j < i; ++j)
            taps[j] -= lower[i * size + j] * taps[i];
    }
    return taps;
}

} // namespace

void predict(const History& history, std::size_t order, std::size_t stride, std::size_t steps,
             double* coming) {
    const std::vector<double> taps = fit_taps(history, order, stride);
    const std::size_t row = history.subcarriers * history.width;
    std::vector<const double*> frames;
    for (std::size_t t = history.frames - order; t < history.frames; ++t)
        frames.push_back(history.values + t * row);
    for (std::size_t step = 0; step < steps; ++step)
        frames.push_back(coming + step * row);
    dsp::vectorised([=, from = frames.data(), weights = taps.data()]() TWRELAY_INLINE_LOOP {
        const auto add_up = [&](std::size_t step, std::size_t first, std::size_t count)
                                TWRELAY_INLINE_LOOP {
                                    double sums[tile] = {};
                                    for (std::size_t i = 0; i < order; ++i)
#pragma GCC unroll 1
                                        for (std::size_t n = 0; n < count; ++n)
                                            sums[n] += weights[i] * from[step + i][first + n];
                                    std::copy_n(sums, count, coming + step * row + first);
                                };
        for (std::size_t step = 0; step < steps; ++step) {
            for (std::size_t first = 0; first + tile <= row; first += tile)
                add_up(step, first, tile);
            add_up(step, row - row % tile, row % tile);
        }
    });
}

} // namespace gr::twrelay::estimation
