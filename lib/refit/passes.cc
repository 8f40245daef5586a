#include "passes.h"

#include "../dsp/amplitude_axis.h"
#include "../dsp/simd.h"
#include "phase_pair.h"

namespace gr::twrelay::refit {
namespace {

using dsp::Sample;
using dsp::Stack;
using Vector = Reals::Vector;

// Below this SINR times the squared distance between levels, more than the nearest two are likely.
constexpr float clear_levels = 2.4;

// Antennas, own streams and the partner's streams. Known at compile time, they unroll every loop.
template <std::size_t N, std::size_t Own, std::size_t D>
struct FixedSizes {
    static constexpr std::size_t n = N, own = Own, d = D, most = N;
};

struct AnySizes {
    std::size_t n, own, d;
    static constexpr std::size_t most = most_ports;
};

template <class Action>
void with_sizes(const Frame& frame, const Action& action) {
    const AnySizes any{frame.heard.ports.size(), frame.own.ports.size(), frame.pilots.ports.size()};
    if (any.n == 2 && any.own == 2 && any.d == 2)
        action(FixedSizes<2, 2, 2>{});
    else if (any.n == 2 && any.own == 1 && any.d == 1)
        action(FixedSizes<2, 1, 1>{});
    else
        action(any);
}

Passes::Turns turns_for(const PhasePair::Pair& phases) {
    const auto phasor = [](double angle) {
        return std::polar(1.0f, float(angle - 2 * M_PI * long(angle / (2 * M_PI))));
    };
    return {phasor(-phases[1]), phasor(phases[0] - phases[1])};
}

template <class Sizes>
struct Decide {
    Sizes size;
    dsp::AmplitudeAxis axis;
    Cells* cells;
    std::size_t symbols, chunks;
    const Cells *minus_echo, *minus_partner, *weights, *echo_matched;
    const Cells* scales; // for each stream: half steps in a unit of the estimate, and the SINR
    double echo_curvature;
    PhasePair* phases;
    Passes::Turns* turns;
    bool first_pass;
    Reals* doubt;

    template <std::size_t>
    TWRELAY_INLINE void run() const {
        const Decide job = *this; // a local copy, which the stores cannot alias
        Cells* at = job.cells;
        for (std::size_t t = 0; t < job.symbols; ++t) {
            const Passes::Turns turn = job.turns[job.first_pass && t ? t - 1 : t];
            Reals echo_slope{}, slope{}, curvature{};
            for (std::size_t c = 0; c < job.chunks; ++c, at += size.n + size.own + size.d + 1)
                job.take(at, c, turn, echo_slope.v, slope.v, curvature.v);
            if (job.phases)
                job.turns[t] =
                    turns_for(job.phases->update(t, {2 * echo_slope.sum(), 2 * slope.sum()},
                                                 {job.echo_curvature, 2 * curvature.sum()}));
        }
    }

    TWRELAY_INLINE void take(Cells* at, std::size_t c, Passes::Turns turn, Vector& echo_slope,
                             Vector& slope, Vector& curvature) const {
        const std::size_t n = size.n, own = size.own, d = size.d;
        Cells rest[Sizes::most], sent[Sizes::most];
        Cells* means = at + n + own;
        for (std::size_t s = 0; s < own; ++s)
            sent[s].set_turned(at[n + s], turn.ahead);
        for (std::size_t a = 0; a < n; ++a) {
            rest[a].set_turned(at[a], turn.back);
            for (std::size_t s = 0; s < own; ++s)
                rest[a].add_product(minus_echo[(c * n + a) * own + s], sent[s]);
        }
        for (std::size_t s = 0; s < d; ++s) {
            Cells estimate{};
            for (std::size_t a = 0; a < n; ++a)
                estimate.add_product(weights[(c * d + s) * n + a], rest[a]);
            const Cells& scale = scales[c * d + s];
            Vector& variance = doubt[c * d + s].v;
            soften(means[s].re, estimate.re, scale, means[d].re, variance);
            if (!axis.real_only)
                soften(means[s].im, estimate.im, scale, means[d].re, variance);
            slope += (scale.im + 1) * (means[s].re * estimate.im - means[s].im * estimate.re);
            curvature += scale.im * (means[s].re * means[s].re + means[s].im * means[s].im);
        }
        for (std::size_t a = 0; a < n; ++a)
            for (std::size_t s = 0; s < d; ++s)
                rest[a].add_product(minus_partner[(c * n + a) * d + s], means[s]);
        for (std::size_t s = 0; s < own; ++s) {
            Cells unexplained{};
            for (std::size_t a = 0; a < n; ++a)
                unexplained.add_product(echo_matched[(c * own + s) * n + a], rest[a]);
            echo_slope += sent[s].re * unexplained.im - sent[s].im * unexplained.re;
        }
    }

    // `soft_amplitude` on one axis of the cells that are `open`.
    TWRELAY_INLINE void soften(Vector& mean, const Vector& estimate, const Cells& scale,
                               const Vector& open, Vector& variance) const {
        using Integers = Reals::Integers;
        const float step = axis.half_step, levels = axis.levels;
        const Vector heard = estimate * scale.re;
        Vector midpoint{};
        if (axis.levels > 2) {
            midpoint = 0.5f * (heard + (levels - 1));
            bound(midpoint, 0, levels - 2);
            midpoint = __builtin_convertvector(__builtin_convertvector(midpoint, Integers), Vector);
            midpoint = 2 * midpoint + (2 - levels);
        }
        Vector lean = (2 * step * step) * scale.im * (heard - midpoint);
        bound(lean, -dsp::saturation, dsp::saturation);
        dsp::take_tanh(lean);
        Vector spread = (1 - 1e-5f) - lean * lean;
        bound(spread, 0, 1);
        Vector decision = step * (midpoint + lean);
        if (axis.levels > 2) { // QAM that is blurred is all but Gaussian
            const auto blurred = (4 * step * step) * scale.im < clear_levels;
            decision = blurred ? estimate : decision;
            spread = blurred ? 1 / ((2 * step * step) * (1 + scale.im)) : spread;
        }
        variance += open * spread;
        mean += open * (decision - mean);
    }

    TWRELAY_INLINE static void bound(Vector& value, float least, float most) {
        value = value > least ? value : least;
        value = value < most ? value : most;
    }
};

template <class Sizes>
struct Accumulate {
    Sizes size;
    const Cells* cells;
    std::size_t symbols, chunks;
    const Cells* minus_channels;
    const Passes::Turns* turns;
    Stack& sums; // the lower triangle of Σ x xᴴ, for x = (own, decisions, residual)

    template <std::size_t>
    TWRELAY_INLINE void run() const {
        constexpr std::size_t batch = 128; // symbols that are summed in single precision
        for (std::size_t first = 0; first < symbols; first += batch)
            for (std::size_t c = 0; c < chunks; ++c)
                add_batch(c, first, std::min(first + batch, symbols));
    }

    TWRELAY_INLINE void add_batch(std::size_t c, std::size_t first, std::size_t last) const {
        const std::size_t n = size.n, own = size.own, streams = own + size.d, all = streams + n;
        constexpr std::size_t most = 3 * Sizes::most;
        Cells totals[most * (most + 1) / 2];
        std::fill_n(totals, all * (all + 1) / 2, Cells{});
        for (std::size_t t = first; t < last; ++t) {
            const Cells* at = cells + (t * chunks + c) * (all + 1);
            Cells x[most];
            for (std::size_t s = 0; s < own; ++s)
                x[s].set_turned(at[n + s], turns[t].ahead);
            for (std::size_t s = own; s < streams; ++s)
                x[s] = at[n + s];
            for (std::size_t a = 0; a < n; ++a) {
                x[streams + a].set_turned(at[a], turns[t].back);
                for (std::size_t s = 0; s < streams; ++s)
                    x[streams + a].add_product(minus_channels[(c * n + a) * streams + s], x[s]);
            }
#pragma GCC unroll 6
            for (std::size_t i = 0; i < all; ++i)
#pragma GCC unroll 6
                for (std::size_t j = 0; j <= i; ++j)
                    totals[i * (i + 1) / 2 + j].add_correlation(x[i], x[j]);
        }
        const std::size_t count = std::min(lanes, sums.depth - c * lanes);
        for (std::size_t i = 0; i < all; ++i)
            for (std::size_t j = 0; j <= i; ++j)
                for (std::size_t lane = 0; lane < count; ++lane) {
                    sums.re(i, j)[c * lanes + lane] += totals[i * (i + 1) / 2 + j].re[lane];
                    sums.im(i, j)[c * lanes + lane] += totals[i * (i + 1) / 2 + j].im[lane];
                }
    }
};

struct Arrange {
    const Frame& frame;
    Cells* cells;

    template <std::size_t>
    TWRELAY_INLINE void run() const {
        const std::size_t subcarriers = frame.heard.subcarriers, symbols = frame.heard.items;
        const std::size_t chunks = chunk_count(subcarriers), total = symbols * subcarriers;
        std::vector<const Sample*> ports;
        for (const dsp::Input* signal : {&frame.heard, &frame.own, &frame.pilots})
            ports.insert(ports.end(), signal->ports.begin(), signal->ports.end());
        Reals::Integers lane;
        for (std::size_t n = 0; n < lanes; ++n)
            lane[n] = n;
        Sample spare[lanes];
        std::uint8_t spare_mask[lanes];
        Cells* to = cells;
        for (std::size_t t = 0; t < symbols; ++t)
            for (std::size_t c = 0; c < chunks; ++c) {
                // A last chunk reads on into the next symbol, and then clears that part.
                const std::size_t at = t * subcarriers + c * lanes;
                const Reals::Integers used = lane < int(subcarriers - c * lanes);
                for (const Sample* port : ports) {
                    Cells loaded;
                    loaded.load(whole_chunk(port, at, total, spare));
                    *to++ = {used ? loaded.re : 0, used ? loaded.im : 0};
                }
                const std::uint8_t* mask = whole_chunk(frame.mask, at, total, spare_mask);
                Reals::Integers is_pilot;
                for (std::size_t n = 0; n < lanes; ++n)
                    is_pilot[n] = mask[n];
                *to++ = {used & (is_pilot == 0) ? Vector{} + 1 : 0, Vector{}};
            }
    }

    template <class T>
    TWRELAY_INLINE static const T* whole_chunk(const T* values, std::size_t at, std::size_t total,
                                               T* spare) {
        if (at + lanes <= total)
            return values + at;
        std::fill(std::copy(values + at, values + total, spare), spare + lanes, T{});
        return spare;
    }
};

struct Turn {
    const dsp::Input& from;
    const dsp::Output& to;
    const Passes::Turns* turns;
    Sample Passes::Turns::* which;

    template <std::size_t>
    TWRELAY_INLINE void run() const {
        const std::size_t width = 2 * from.subcarriers;
        for (std::size_t port = 0; port < from.ports.size(); ++port)
            for (std::size_t t = 0; t < from.items; ++t) {
                const float* x = reinterpret_cast<const float*>(from.ports[port]) + t * width;
                float* y = reinterpret_cast<float*>(to.ports[port]) + t * width;
                const Sample factor = turns[t].*which;
#pragma GCC ivdep
                for (std::size_t n = 0; n < width; n += 2) {
                    const float re = x[n], im = x[n + 1];
                    y[n] = re * factor.real() - im * factor.imag();
                    y[n + 1] = re * factor.imag() + im * factor.real();
                }
            }
    }
};

// A block of the Hermitian matrices whose lower triangle is `lower`.
Stack block_of(const Stack& lower, std::size_t row, std::size_t rows, std::size_t column,
               std::size_t columns) {
    Stack block(rows, columns, lower.depth);
    for (std::size_t i = row; i < row + rows; ++i)
        for (std::size_t j = column; j < column + columns; ++j) {
            const double* from = lower.re(std::max(i, j), std::min(i, j));
            double* to = block.re(i - row, j - column);
            const double sign = (i > j) - (i < j);
            for (std::size_t k = 0; k < lower.depth; ++k) {
                to[k] = from[k];
                to[lower.depth + k] = sign * from[lower.depth + k];
            }
        }
    return block;
}

} // namespace

Passes::Passes(const Frame& frame)
    : frame_(frame), chunks_(chunk_count(frame.heard.subcarriers)),
      ports_(frame.heard.ports.size() + frame.own.ports.size() + frame.pilots.ports.size()),
      cells_(new Cells[frame.heard.items * chunks_ * (ports_ + 1)]), phases_(2 * frame.heard.items),
      turns_(frame.heard.items) {
    dsp::run_widest(Arrange{frame, cells_.get()});
}

std::vector<double> Passes::decide(const Fit& fit, const Stack& weights) {
    const std::size_t subcarriers = weights.depth, d = weights.rows, symbols = frame_.heard.items;
    const dsp::AmplitudeAxis axis(frame_.bits);
    std::vector<Cells> scales(chunks_ * d);
    for (std::size_t s = 0; s < d; ++s)
        for (std::size_t k = 0; k < subcarriers; ++k) {
            const double mse = fit.mse[s * subcarriers + k];
            scales[k / lanes * d + s].re[k % lanes] = 1 / ((1 - mse) * axis.half_step);
            scales[k / lanes * d + s].im[k % lanes] = (1 - mse) / mse;
        }
    const Stack matched = fit.noise_cov.solve(fit.echo).adjoint(), echo_snr = matched * fit.echo;
    double echo_curvature = 0;
    for (std::size_t s = 0; s < echo_snr.rows; ++s)
        for (std::size_t k = 0; k < subcarriers; ++k)
            echo_curvature += 2 * echo_snr.re(s, s)[k];

    const auto minus_echo = to_cells(fit.echo, -1), minus_partner = to_cells(fit.partner, -1);
    const auto weight_cells = to_cells(weights), matched_cells = to_cells(matched);
    PhasePair phases(phases_.data(), symbols, frame_.phase_noise, !decided_);
    std::vector<Reals> doubt(chunks_ * d);
    with_sizes(frame_, [&](auto size) {
        dsp::run_widest(Decide<decltype(size)>{
            size, axis, cells_.get(), symbols, chunks_, minus_echo.data(), minus_partner.data(),
            weight_cells.data(), matched_cells.data(), scales.data(), echo_curvature,
            frame_.phase_noise > 0 ? &phases : nullptr, turns_.data(), !decided_, doubt.data()});
    });
    decided_ = true;

    std::vector<double> variances(d * subcarriers);
    for (std::size_t s = 0; s < d; ++s)
        for (std::size_t k = 0; k < subcarriers; ++k)
            variances[s * subcarriers + k] =
                axis.half_step * axis.half_step * doubt[k / lanes * d + s].v[k % lanes];
    return variances;
}

Sums Passes::sum(const Stack& channels, std::size_t symbols) const {
    const auto minus_channels = to_cells(channels, -1);
    Stack sums(ports_, ports_, channels.depth);
    with_sizes(frame_, [&](auto size) {
        dsp::run_widest(Accumulate<decltype(size)>{size, cells_.get(), symbols, chunks_,
                                                   minus_channels.data(), turns_.data(), sums});
    });
    const std::size_t n = channels.rows, streams = channels.columns;
    return {block_of(sums, 0, streams, 0, streams), block_of(sums, streams, n, 0, streams),
            block_of(sums, streams, n, streams, n)};
}

void Passes::write_turned(const dsp::Output& heard, const dsp::Output& own) const {
    dsp::run_widest(Turn{frame_.heard, heard, turns_.data(), &Turns::back});
    dsp::run_widest(Turn{frame_.own, own, turns_.data(), &Turns::ahead});
}

} // namespace gr::twrelay::refit
