#include "steady.h"

#include "../dsp/simd.h"

namespace gr::twrelay::estimation {
namespace {

using dsp::Sample;
using dsp::Stack;

struct Steady {
    const Trajectory& trajectory;
    const CellArray &minus_echo, &minus_slopes, &minus_bends, &weights;
    std::size_t d;
    Span span;
    const dsp::Output &received, &own;

    template <std::size_t Samples>
    TWRELAY_INLINE void run() const {
        constexpr std::size_t lanes = 2 * Samples;
        const std::size_t depth = received.subcarriers;
        for (std::size_t t = span.first; t < span.last; ++t) {
            const Trajectory::Shapes shapes = trajectory.shapes({t, t + 1});
            for (std::size_t k = 0; k < depth; k += lanes)
                take<lanes>(t * depth + k, std::min(lanes, depth - k), k / lanes, shapes[1],
                            shapes[2]);
        }
    }

    template <std::size_t lanes>
    TWRELAY_INLINE void take(std::size_t at, std::size_t count, std::size_t c, float slope,
                             float bend) const {
        using Cells = estimation::Cells<lanes>;
        const std::size_t n = received.ports.size(), owns = own.ports.size(), streams = owns + d;
        const Cells* slopes = minus_slopes.as<lanes>() + c * n * streams;
        const Cells* bends = minus_bends.as<lanes>() + c * n * streams;
        Cells y[most_ports], rest[most_ports], x[2 * most_ports];
        const auto subtract = [&](std::size_t a, std::size_t s) TWRELAY_INLINE_LOOP {
            const Cells &b1 = slopes[a * streams + s], &b2 = bends[a * streams + s];
            y[a].add_product(Cells{slope * b1.re + bend * b2.re, slope * b1.im + bend * b2.im},
                             x[s]);
        };
        for (std::size_t s = 0; s < owns; ++s)
            x[s].load(own.ports[s] + at, count);
        for (std::size_t a = 0; a < n; ++a) {
            y[a].load(received.ports[a] + at, count);
            for (std::size_t s = 0; s < owns; ++s)
                subtract(a, s);
            rest[a] = y[a];
            for (std::size_t s = 0; s < owns; ++s)
                rest[a].add_product(minus_echo.as<lanes>()[(c * n + a) * owns + s], x[s]);
        }
        for (std::size_t s = 0; s < d; ++s) {
            x[owns + s] = Cells{};
            for (std::size_t a = 0; a < n; ++a)
                x[owns + s].add_product(weights.as<lanes>()[(c * d + s) * n + a], rest[a]);
        }
        for (std::size_t a = 0; a < n; ++a) {
            for (std::size_t s = owns; s < streams; ++s)
                subtract(a, s);
            y[a].store(received.ports[a] + at, count);
        }
    }
};

std::vector<float> sinr_ratios(const Decoder& mean, const Decoder& now) {
    const std::size_t d = mean.weights.rows, depth = mean.weights.depth;
    Stack filter = mean.weights;
    filter.add(mean.weights * Stack(now.partner).add(mean.partner, -1) * now.weights, -1);
    Stack mixing = filter * now.partner;
    for (std::size_t s = 0; s < d; ++s)
        for (std::size_t k = 0; k < depth; ++k)
            mixing.re(s, s)[k] -= 1 - mean.mse[s * depth + k];
    const Stack error = (mixing * mixing.adjoint()).add(filter * now.noise_cov * filter.adjoint());
    std::vector<float> ratios(d * depth);
    for (std::size_t n = 0; n < ratios.size(); ++n) {
        const double promised = mean.mse[n] * (1 - mean.mse[n]);
        ratios[n] = promised / std::max(promised / 1e3, error.re(n / depth, n / depth)[n % depth]);
    }
    return ratios;
}

} // namespace

std::vector<float> steady(const Trajectory& trajectory, const Decoder& mean, const Decoder& now,
                          Span span, const dsp::Output& received, const dsp::Output& own) {
    const std::size_t lanes = dsp::simd_bits() / 32;
    const CellArray minus_echo(lanes, mean.echo, -1), weights(lanes, now.weights);
    const CellArray slopes(lanes, trajectory.term(1), -1), bends(lanes, trajectory.term(2), -1);
    dsp::run_widest(Steady{trajectory, minus_echo, slopes, bends, weights, now.weights.rows, span,
                           received, own});
    return sinr_ratios(mean, now);
}

} // namespace gr::twrelay::estimation
