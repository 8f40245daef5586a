#include "../dsp/simd.h"

#include <gnuradio/twrelay/estimation/prediction.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace gr::twrelay::estimation {
namespace {

constexpr double loading = 1e-6;
typedef double Vector __attribute__((vector_size(32), aligned(8), may_alias));
constexpr std::size_t lanes = 4, vectors = 4, tile = vectors * lanes; // summed side by side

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
                const double *now = x + t * row, *before = now - lag * row;
                Vector sums[vectors] = {};
                for (std::size_t first = 0; first < row; first += tile)
                    for (std::size_t v = 0, n = first; v < vectors; ++v, n += lanes)
                        sums[v] += *(const Vector*)(now + n) * *(const Vector*)(before + n);
                const Vector sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
                to[t * (order + 1) + lag] = (sum[0] + sum[1]) + (sum[2] + sum[3]);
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
        for (std::size_t first = 0; first + tile <= row; first += tile)
            for (std::size_t step = 0; step < steps; ++step) {
                Vector sums[vectors] = {};
                for (std::size_t i = 0; i < order; ++i)
                    for (std::size_t v = 0; v < vectors; ++v)
                        sums[v] +=
                            weights[i] * *(const Vector*)(from[step + i] + first + v * lanes);
                for (std::size_t v = 0; v < vectors; ++v)
                    *(Vector*)(coming + step * row + first + v * lanes) = sums[v];
            }
        for (std::size_t n = row - row % tile; n < row; ++n)
            for (std::size_t step = 0; step < steps; ++step) {
                double sum = 0;
                for (std::size_t i = 0; i < order; ++i)
                    sum += weights[i] * from[step + i][n];
                coming[step * row + n] = sum;
            }
    });
}

} // namespace gr::twrelay::estimation
