#include "passes.h"

#include "../dsp/amplitude_axis.h"
#include "../dsp/simd.h"
#include "phase_pair.h"

namespace gr::twrelay::estimation {
namespace {

using dsp::Sample;
using dsp::Stack;

// The squared half step over an axis's noise variance, below which QAM is all but Gaussian.
constexpr float blurred_below = 2.0f / 3;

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
    const AnySizes any{frame.received.ports.size(), frame.own.ports.size(),
                       frame.pilots.ports.size()};
    if (any.n == 2 && any.own == 2 && any.d == 2)
        action(FixedSizes<2, 2, 2>{});
    else if (any.n == 2 && any.own == 1 && any.d == 1)
        action(FixedSizes<2, 1, 1>{});
    else
        action(any);
}

Passes::Rotations rotations_for(const PhasePair::Pair& phases) {
    const auto phasor = [](double angle) {
        return std::polar(1.0f, float(angle - 2 * M_PI * long(angle / (2 * M_PI))));
    };
    return {phasor(-phases[1]), phasor(phases[0] - phases[1])};
}

// What a symbol's cells show of one phase: the slope of the log-likelihood, and two bounds on its
// curvature. That is the slope's variance, which the squares of the cells' slopes measure, as long
// as the phase is about right. It is never more than if all cells were known.
template <class Vector>
struct Evidence {
    Vector slope{}, measured{}, if_known{};

    TWRELAY_INLINE void add(const Vector& half_slope, const Vector& half_curvature,
                            const Vector& open) {
        slope += 2 * half_slope;
        measured += 2 * (half_curvature + open * (2 * half_slope * half_slope - half_curvature));
        if_known += 2 * half_curvature;
    }
};

// The decisions on one chunk of a symbol, and what they show of the phases.
template <class Sizes, std::size_t Lanes>
struct ChunkDecision {
    using Cells = estimation::Cells<Lanes>;
    using Vector = typename Cells::Vector;

    Sizes size;
    dsp::AmplitudeAxis axis;
    const Cells *minus_echo, *minus_partner, *weights, *echo_matched;
    const Cells* scales; // for each stream: half steps in a unit of the estimate, and the SINR
    const Cells *echo_snr, *per_noise;
    Cells* posterior_cov;
    bool gaussian, tracking;

    TWRELAY_INLINE void take(Cells* at, std::size_t c, Passes::Rotations rotation, float weight,
                             Evidence<Vector>& of_echo, Evidence<Vector>& of_partner,
                             Vector& misfit) const {
        Vector echo_slope{}, echo_curvature{}, slope{}, curvature{};
        const std::size_t n = size.n, own = size.own, d = size.d;
        Cells rest[Sizes::most], sent[Sizes::most];
        Cells* means = at + n + own;
        for (std::size_t s = 0; s < own; ++s)
            sent[s].set_rotated(at[n + s], rotation.ahead);
        for (std::size_t a = 0; a < n; ++a) {
            rest[a].set_rotated(at[a], rotation.back);
            for (std::size_t s = 0; s < own; ++s)
                rest[a].add_product(minus_echo[(c * n + a) * own + s], sent[s]);
        }
        for (std::size_t s = 0; s < d; ++s) {
            Cells estimate{};
            for (std::size_t a = 0; a < n; ++a)
                estimate.add_product(weights[(c * d + s) * n + a], rest[a]);
            const Cells& scale = scales[c * d + s];
            Vector variance{};
            soften(means[s].re, estimate.re, scale, means[d].re, variance);
            if (!axis.real_only)
                soften(means[s].im, estimate.im, scale, means[d].re, variance);
            posterior_cov[c * d + s].re += weight * variance;
            slope += (scale.im + 1) * (means[s].re * estimate.im - means[s].im * estimate.re);
            curvature += scale.im * (means[s].re * means[s].re + means[s].im * means[s].im);
        }
        if (!tracking)
            return;
        for (std::size_t a = 0; a < n; ++a) {
            for (std::size_t s = 0; s < d; ++s)
                rest[a].add_product(minus_partner[(c * n + a) * d + s], means[s]);
            misfit += per_noise[c].re * (rest[a].re * rest[a].re + rest[a].im * rest[a].im);
        }
        for (std::size_t s = 0; s < own; ++s) {
            Cells unexplained{};
            for (std::size_t a = 0; a < n; ++a)
                unexplained.add_product(echo_matched[(c * own + s) * n + a], rest[a]);
            echo_slope += sent[s].re * unexplained.im - sent[s].im * unexplained.re;
            echo_curvature +=
                echo_snr[c * own + s].re * (sent[s].re * sent[s].re + sent[s].im * sent[s].im);
        }
        of_echo.add(echo_slope, echo_curvature, means[d].re);
        of_partner.add(slope, curvature, means[d].re);
    }

    // The posterior mean and variance on one axis of the cells that are `open`. Each midpoint
    // between two levels adds a tanh to the mean, and all but the nearest three are saturated.
    TWRELAY_INLINE void soften(Vector& mean, const Vector& estimate, const Cells& scale,
                               const Vector& open, Vector& variance) const {
        using Integers = typename Cells::Integers;
        const float step = axis.half_step, levels = axis.levels;
        const Vector received = estimate * scale.re, sharpness = (2 * step * step) * scale.im;
        Vector decision{}, spread{};
        if (gaussian) {
            decision = estimate;
        } else if (axis.levels == 2) {
            add_midpoint(sharpness * received, decision, spread);
            decision *= step;
        } else {
            Vector nearest = 0.5f * (received + (levels - 1));
            bound(nearest, 1, levels - 3);
            nearest = __builtin_convertvector(__builtin_convertvector(nearest, Integers), Vector);
            decision = nearest = 2 * nearest + (2 - levels);
            for (const float apart : {-2.0f, 0.0f, 2.0f})
                add_midpoint(sharpness * (received - nearest - apart), decision, spread);
            const auto blurred = sharpness < blurred_below;
            decision = blurred ? estimate : step * decision;
            spread = blurred ? 1 / (sharpness + 2 * step * step) : spread;
        }
        variance += open * spread;
        mean += open * (decision - mean);
    }

    TWRELAY_INLINE static void add_midpoint(const Vector& beyond, Vector& mean, Vector& variance) {
        Vector side = beyond;
        bound(side, -dsp::saturation, dsp::saturation);
        dsp::take_tanh(side);
        Vector doubt = (1 - 1e-5f) - side * side;
        bound(doubt, 0, 1);
        mean += side;
        variance += doubt;
    }

    TWRELAY_INLINE static void bound(Vector& value, float least, float most) {
        value = value > least ? value : least;
        value = value < most ? value : most;
    }
};

template <class Sizes>
struct Decide {
    Sizes size;
    dsp::AmplitudeAxis axis;
    const CellArray& cells;
    Span span;
    std::size_t chunks;
    const CellArray &minus_echo, &minus_partner, &weights, &echo_matched, &scales;
    const CellArray &echo_snr, &per_noise, &posterior_cov;
    PhasePair* phases;
    Passes::Rotations* rotations;
    const float* symbol_weights;
    float* misfits;
    bool first_pass, gaussian;

    template <std::size_t Samples>
    TWRELAY_INLINE void run() const {
        constexpr std::size_t lanes = 2 * Samples;
        using C = Cells<lanes>;
        const ChunkDecision<Sizes, lanes> decision{size,
                                                   axis,
                                                   minus_echo.as<lanes>(),
                                                   minus_partner.as<lanes>(),
                                                   weights.as<lanes>(),
                                                   echo_matched.as<lanes>(),
                                                   scales.as<lanes>(),
                                                   echo_snr.as<lanes>(),
                                                   per_noise.as<lanes>(),
                                                   posterior_cov.as<lanes>(),
                                                   gaussian,
                                                   phases != nullptr};
        const std::size_t ports = size.n + size.own + size.d + 1;
        C* at = cells.as<lanes>() + span.first * chunks * ports;
        for (std::size_t t = span.first; t < span.last; ++t) {
            const double weight = symbol_weights[t];
            typename C::Vector misfit{};
            const Passes::Rotations rotation = rotations[first_pass && t ? t - 1 : t];
            Evidence<typename C::Vector> echo, partner;
            for (std::size_t c = 0; c < chunks; ++c, at += ports)
                decision.take(at, c, rotation, weight, echo, partner, misfit);
            if (!phases)
                continue;
            const PhasePair::Pair slope{C::sum(echo.slope), C::sum(partner.slope)};
            const PhasePair::Pair curvature{
                std::min(C::sum(echo.measured), C::sum(echo.if_known)),
                std::min(C::sum(partner.measured), C::sum(partner.if_known))};
            rotations[t] = rotations_for(phases->update(t, weight * slope, weight * curvature));
            misfits[t] = C::sum(misfit);
        }
    }
};

template <class Sizes>
struct Accumulate {
    Sizes size;
    const CellArray& cell_array;
    Span span;
    std::size_t chunks;
    const CellArray& minus_channel_array;
    const Passes::Rotations* rotations;
    const float* symbol_weights;
    bool only_pilots;
    Stack& sums; // the lower triangle of Σ x xᴴ, for x = (own, decisions, residual)

    template <std::size_t Samples>
    TWRELAY_INLINE void run() const {
        constexpr std::size_t batch = 128; // symbols that are summed in single precision
        for (std::size_t first = span.first; first < span.last; first += batch)
            for (std::size_t c = 0; c < chunks; ++c)
                add_batch<2 * Samples>(c, first, std::min(first + batch, span.last));
    }

    template <std::size_t lanes>
    TWRELAY_INLINE void add_batch(std::size_t c, std::size_t first, std::size_t last) const {
        using Cells = estimation::Cells<lanes>;
        const Cells *cells = cell_array.as<lanes>(),
                    *minus_channels = minus_channel_array.as<lanes>();
        const std::size_t n = size.n, own = size.own, streams = own + size.d, all = streams + n;
        constexpr std::size_t most = 3 * Sizes::most;
        Cells totals[most * (most + 1) / 2];
        std::fill_n(totals, all * (all + 1) / 2, Cells{});
        for (std::size_t t = first; t < last; ++t) {
            const Cells* at = cells + (t * chunks + c) * (all + 1);
            Cells x[most];
            for (std::size_t s = 0; s < own; ++s)
                x[s].set_rotated(at[n + s], rotations[t].ahead);
            for (std::size_t s = own; s < streams; ++s)
                x[s] = at[n + s];
            for (std::size_t a = 0; a < n; ++a) {
                x[streams + a].set_rotated(at[a], rotations[t].back);
                for (std::size_t s = 0; s < streams; ++s)
                    x[streams + a].add_product(minus_channels[(c * n + a) * streams + s], x[s]);
            }
            if (symbol_weights[t] != 1 || only_pilots) {
                const auto factor =
                    std::sqrt(symbol_weights[t]) * (1 - float(only_pilots) * at[all].re);
                for (std::size_t i = 0; i < all; ++i)
                    x[i] = Cells{factor * x[i].re, factor * x[i].im};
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
    const CellArray& cells;
    float *powers, *open_shares; // of each symbol

    template <std::size_t Samples>
    TWRELAY_INLINE void run() const {
        constexpr std::size_t lanes = 2 * Samples;
        using Cells = estimation::Cells<lanes>;
        using Vector = typename Cells::Vector;
        using Integers = typename Cells::Integers;
        const std::size_t subcarriers = frame.received.subcarriers, symbols = frame.received.items;
        const std::size_t chunks = chunk_count(subcarriers, lanes), total = symbols * subcarriers;
        std::vector<const Sample*> ports;
        for (const dsp::Input* signal : {&frame.received, &frame.own, &frame.pilots})
            ports.insert(ports.end(), signal->ports.begin(), signal->ports.end());
        // Bit masks, since GCC would compare and select lane by lane here.
        Integers last_used{};
        for (std::size_t n = 0; n < lanes; ++n)
            last_used[n] = -((chunks - 1) * lanes + n < subcarriers);
        Sample spare[lanes];
        std::uint8_t spare_mask[lanes];
        Cells* to = cells.as<lanes>();
        for (std::size_t t = 0; t < symbols; ++t) {
            Vector power{}, unknown{};
            for (std::size_t c = 0; c < chunks; ++c) {
                const Cells* received = to;
                // A last chunk reads on into the next symbol, and then clears that part.
                const std::size_t at = t * subcarriers + c * lanes;
                const Integers used = c + 1 < chunks ? ~Integers{} : last_used;
                for (const Sample* port : ports) {
                    Cells loaded;
                    loaded.load(whole_chunk(port, at, total, spare));
                    *to++ = {Vector(Integers(loaded.re) & used),
                             Vector(Integers(loaded.im) & used)};
                }
                const std::uint8_t* mask = whole_chunk(frame.mask, at, total, spare_mask);
                int flags[lanes];
#pragma GCC unroll 1
                for (std::size_t n = 0; n < lanes; ++n)
                    flags[n] = !mask[n];
                Integers open;
                std::memcpy(&open, flags, sizeof open);
                *to++ = {__builtin_convertvector(open & used, Vector), Vector{}};
                unknown += to[-1].re;
                for (std::size_t a = 0; a < frame.received.ports.size(); ++a)
                    power += received[a].re * received[a].re + received[a].im * received[a].im;
            }
            powers[t] = Cells::sum(power);
            open_shares[t] = Cells::sum(unknown) / subcarriers;
        }
    }

    template <class T, std::size_t lanes>
    TWRELAY_INLINE static const T* whole_chunk(const T* values, std::size_t at, std::size_t total,
                                               T (&spare)[lanes]) {
        if (at + lanes <= total)
            return values + at;
        std::fill(std::copy(values + at, values + total, spare), spare + lanes, T{});
        return spare;
    }
};

struct Rotate {
    const dsp::Input& from;
    const dsp::Output& to;
    const Passes::Rotations* rotations;
    Sample Passes::Rotations::* which;

    template <std::size_t>
    TWRELAY_INLINE void run() const {
        const std::size_t width = 2 * from.subcarriers;
        for (std::size_t port = 0; port < from.ports.size(); ++port)
            for (std::size_t t = 0; t < from.items; ++t) {
                const float* x = reinterpret_cast<const float*>(from.ports[port]) + t * width;
                float* y = reinterpret_cast<float*>(to.ports[port]) + t * width;
                const Sample factor = rotations[t].*which;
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
    : weights(frame.received.items, 1), powers(weights.size()), misfits(weights.size()),
      frame_(frame), lanes_(dsp::simd_bits() / 32),
      chunks_(chunk_count(frame.received.subcarriers, lanes_)),
      ports_(frame.received.ports.size() + frame.own.ports.size() + frame.pilots.ports.size()),
      cells_(lanes_, frame.received.items * chunks_ * (ports_ + 1)), open_(weights.size()),
      phases_(2 * frame.received.items), rotations_(frame.received.items) {
    dsp::run_widest(Arrange{frame, cells_, powers.data(), open_.data()});
}

Sums& Sums::operator+=(const Sums& other) {
    gram.add(other.gram);
    cross_correlation.add(other.cross_correlation);
    scatter.add(other.scatter);
    symbols += other.symbols;
    return *this;
}

std::vector<double> Passes::decide(const Decoder& fit, Span span, Pass pass) {
    const std::size_t subcarriers = fit.weights.depth, d = fit.weights.rows;
    const dsp::AmplitudeAxis axis(frame_.bits);
    Stack scales(d, 1, subcarriers);
    for (std::size_t s = 0; s < d; ++s)
        for (std::size_t k = 0; k < subcarriers; ++k) {
            const double mse = fit.mse[s * subcarriers + k];
            scales.re(s, 0)[k] = 1 / ((1 - mse) * axis.half_step);
            scales.im(s, 0)[k] = (1 - mse) / mse;
        }
    const Stack matched = fit.noise_cov.solve(fit.echo).adjoint(), by_stream = matched * fit.echo;
    Stack echo_snr(by_stream.rows, 1, subcarriers);
    for (std::size_t s = 0; s < by_stream.rows; ++s)
        for (std::size_t k = 0; k < subcarriers; ++k)
            echo_snr.re(s, 0)[k] = by_stream.re(s, s)[k];

    Stack per_noise(1, 1, subcarriers);
    const std::vector<double> noise = fit.noise_cov.trace();
    for (std::size_t k = 0; k < subcarriers; ++k)
        per_noise.re(0, 0)[k] = 1 / (subcarriers * noise[k] + 1e-36);

    const CellArray minus_echo(lanes_, fit.echo, -1), minus_partner(lanes_, fit.partner, -1);
    const CellArray weight_cells(lanes_, fit.weights), matched_cells(lanes_, matched);
    const CellArray scale_cells(lanes_, scales), posterior_cov(lanes_, Stack(d, 1, subcarriers));
    const CellArray echo_snr_cells(lanes_, echo_snr), per_noise_cells(lanes_, per_noise);
    const bool is_new = span.first >= filtered_;
    filtered_ = std::max(filtered_, span.last);
    PhasePair phases(phases_.data(), filtered_, phase_covariance_.data(), frame_.phase_noise,
                     is_new);
    with_sizes(frame_, [&](auto size) {
        dsp::run_widest(Decide<decltype(size)>{
            size, axis, cells_, span, chunks_, minus_echo, minus_partner, weight_cells,
            matched_cells, scale_cells, echo_snr_cells, per_noise_cells, posterior_cov,
            frame_.phase_noise > 0 && pass != Pass::holding ? &phases : nullptr, rotations_.data(),
            weights.data(), misfits.data(), is_new, pass == Pass::gaussian});
    });

    std::vector<double> variances(d * subcarriers);
    for (std::size_t s = 0; s < d; ++s)
        for (std::size_t k = 0; k < subcarriers; ++k)
            variances[s * subcarriers + k] =
                axis.half_step * axis.half_step * posterior_cov.re(k / lanes_ * d + s)[k % lanes_];
    return variances;
}

double Passes::phase_steps() const {
    double squares = 0, steps = 1e-9;
    for (std::size_t t = 1; t < weights.size(); ++t) {
        const double step = phases_[2 * t + 1] - phases_[2 * t - 1];
        squares += weights[t] * weights[t - 1] * step * step;
        steps += weights[t] * weights[t - 1];
    }
    return squares / steps;
}

Sums Passes::sum(const Stack& channels, Span span, bool only_pilots) const {
    const CellArray minus_channels(lanes_, channels, -1);
    Stack sums(ports_, ports_, channels.depth);
    with_sizes(frame_, [&](auto size) {
        dsp::run_widest(Accumulate<decltype(size)>{size, cells_, span, chunks_, minus_channels,
                                                   rotations_.data(), weights.data(), only_pilots,
                                                   sums});
    });
    const std::size_t n = channels.rows, streams = channels.columns;
    return {block_of(sums, 0, streams, 0, streams), block_of(sums, streams, n, 0, streams),
            block_of(sums, streams, n, streams, n),
            std::accumulate(weights.begin() + span.first, weights.begin() + span.last, 0.0)};
}

double Passes::unknown(Span span) const {
    return std::inner_product(weights.begin() + span.first, weights.begin() + span.last,
                              open_.begin() + span.first, 0.0);
}

void Passes::write_rotated(const dsp::Output& received, const dsp::Output& own) const {
    dsp::run_widest(Rotate{frame_.received, received, rotations_.data(), &Rotations::back});
    dsp::run_widest(Rotate{frame_.own, own, rotations_.data(), &Rotations::ahead});
}

} // namespace gr::twrelay::estimation
