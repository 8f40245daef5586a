#include "passes.h"

#include "../dsp/amplitude_axis.h"
#include "../dsp/simd.h"
#include "phase_pair.h"
#include "soft_decisions.h"

namespace gr::twrelay::estimation {
namespace {

using dsp::Sample;
using dsp::Stack;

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
        return std::polar(1.0f, float(angle - 2 * M_PI * long(angle * (M_1_PI / 2))));
    };
    return {phasor(-phases[1]), phasor(phases[0] - phases[1])};
}

// What a symbol's cells show of one phase: the slope of the log-likelihood, and two bounds on its
// curvature. That is the slope's variance, which the squares of the cells' slopes measure, as long
// as the phase is about right. It is never more than if all cells were known.
template <class Vector>
struct Evidence {
    Vector slope{}, measured{}, if_known{}; // all halved

    TWRELAY_INLINE void add(const Vector& half_slope, const Vector& half_curvature,
                            const Vector& open) {
        slope += half_slope;
        measured += half_curvature + open * (2 * half_slope * half_slope - half_curvature);
        if_known += half_curvature;
    }
};

// What a `Decoder` gives the cells of each chunk.
struct DecoderCells {
    CellArray minus_echo, minus_partner, weights, echo_matched, echo_snr, per_noise;
    CellArray streams; // see `StreamTable`
    bool has_blurred;
};

// A symbol's chunks go through several short loops. One long loop would wait on its own results.
template <class Sizes>
struct Decide {
    Sizes size;
    dsp::AmplitudeAxis axis;
    const CellArray& cells;
    Span span;
    std::size_t chunks;
    const DecoderCells& decoder;
    const CellArray& posterior_cov;
    PhasePair* phases;
    Passes::Rotations* rotations;
    const float* symbol_weights;
    float* misfits;
    bool first_pass, gaussian, settling;

    template <std::size_t Samples>
    TWRELAY_INLINE void run() const {
        constexpr std::size_t lanes = 2 * Samples;
        const std::size_t ports = size.n + size.own + size.d + 1;
        const CellArray scratch(lanes, chunks * ports), steps(lanes, 2 * chunks * size.d);
        Cells<lanes>* const work = scratch.as<lanes>();
        Cells<lanes>* at = cells.as<lanes>() + span.first * chunks * ports;
        for (std::size_t t = span.first; t < span.last; ++t, at += chunks * ports) {
            for (int turn = 0; turn <= settling; ++turn) {
                equalise(at, rotations[first_pass && t && !turn ? t - 1 : t], work);
                soften(work, turn == settling ? symbol_weights[t] : 0, at, steps.as<lanes>());
                if (phases && !turn)
                    track(t, at, work);
            }
        }
    }

private:
    enum class Kind { gaussian, binary, qam, blurred_qam };

    // Each chunk of `work` gets the received cells less the echo, the rotated own cells, and the
    // estimates of the partner's.
    template <std::size_t lanes>
    TWRELAY_INLINE void equalise(const Cells<lanes>* __restrict at, Passes::Rotations rotation,
                                 Cells<lanes>* __restrict work) const {
        const std::size_t n = size.n, own = size.own, d = size.d, ports = n + own + d + 1;
        const Cells<lanes>* minus_echo = decoder.minus_echo.as<lanes>();
        const Cells<lanes>* weights = decoder.weights.as<lanes>();
        for (std::size_t c = 0; c < chunks; ++c, at += ports, work += ports) {
            for (std::size_t s = n; s < n + own; ++s)
                work[s].set_rotated(at[s], rotation.ahead);
            for (std::size_t a = 0; a < n; ++a) {
                Cells<lanes> rest;
                rest.set_rotated(at[a], rotation.back);
                for (std::size_t s = 0; s < own; ++s)
                    rest.add_product(*minus_echo++, work[n + s]);
                work[a].re = rest.re, work[a].im = rest.im;
            }
            for (std::size_t s = n + own; s < n + own + d; ++s) {
                Cells<lanes> estimate{};
                for (std::size_t a = 0; a < n; ++a)
                    estimate.add_product(*weights++, work[a]);
                work[s].re = estimate.re, work[s].im = estimate.im;
            }
        }
    }

    // Replaces the decisions in the cells that are no pilots. `steps` is room to work in.
    template <std::size_t lanes>
    TWRELAY_INLINE void soften(const Cells<lanes>* __restrict work, float weight,
                               Cells<lanes>* __restrict at, Cells<lanes>* __restrict steps) const {
        if (gaussian)
            return keep<Kind::gaussian>(work, weight, at, steps);
        if (axis.levels == 2)
            return keep<Kind::binary>(work, weight, at, steps);
        const std::size_t first = size.n + size.own, d = size.d, ports = first + d + 1;
        const SoftDecisions<lanes> soft(axis);
        const Cells<lanes>* table = decoder.streams.as<lanes>();
        Cells<lanes>* step = steps; // the midpoints, and then the odds
        for (std::size_t c = 0; c < chunks; ++c)
            for (std::size_t s = first; s < first + d; ++s, table += stream_tables, step += 2) {
                soft.locate(table, work[c * ports + s].re, step[0].re, step[1].re);
                soft.locate(table, work[c * ports + s].im, step[0].im, step[1].im);
            }
        for (Cells<lanes>* odds = steps + 1; odds < step; odds += 2) {
            soft.take_exp_of_twice(odds->re);
            soft.take_exp_of_twice(odds->im);
        }
        if (decoder.has_blurred)
            keep<Kind::blurred_qam>(work, weight, at, steps);
        else
            keep<Kind::qam>(work, weight, at, steps);
    }

    template <Kind kind, std::size_t lanes>
    TWRELAY_INLINE void keep(const Cells<lanes>* __restrict work, float weight,
                             Cells<lanes>* __restrict at, const Cells<lanes>* step) const {
        constexpr bool blurs = kind == Kind::blurred_qam;
        const std::size_t first = size.n + size.own, d = size.d, ports = first + d + 1;
        const SoftDecisions<lanes> soft(axis);
        const Cells<lanes>* table = decoder.streams.as<lanes>();
        Cells<lanes>* __restrict sums = posterior_cov.as<lanes>();
        const bool real_only = axis.real_only;
        for (std::size_t c = 0; c < chunks; ++c, at += ports, work += ports)
            for (std::size_t s = first; s < first + d; ++s, table += stream_tables, step += 2) {
                Cells<lanes> mean{work[s].re, work[s].im}, variance{};
                if constexpr (kind == Kind::binary) {
                    soft.take_binary(table, work[s].re, mean.re, variance.re);
                    soft.take_binary(table, work[s].im, mean.im, variance.im);
                } else if constexpr (kind != Kind::gaussian) {
                    soft.template finish<blurs>(table, work[s].re, step[0].re, step[1].re, mean.re,
                                                variance.re);
                    soft.template finish<blurs>(table, work[s].im, step[0].im, step[1].im, mean.im,
                                                variance.im);
                }
                const auto open = at[first + d].re;
                at[s].re += open * (mean.re - at[s].re);
                if (!real_only) {
                    at[s].im += open * (mean.im - at[s].im);
                    variance.re += variance.im;
                }
                sums++->re += weight * open * variance.re;
            }
    }

    // Moves the phases of symbol `t` towards what its decisions show.
    template <std::size_t lanes>
    TWRELAY_INLINE void track(std::size_t t, const Cells<lanes>* at,
                              const Cells<lanes>* work) const {
        using C = Cells<lanes>;
        using Vector = typename C::Vector;
        const std::size_t n = size.n, own = size.own, d = size.d, ports = n + own + d + 1;
        const C *scale = decoder.streams.as<lanes>() + scales,
                *echo_snr = decoder.echo_snr.as<lanes>();
        const C* minus_partner = decoder.minus_partner.as<lanes>();
        const C* echo_matched = decoder.echo_matched.as<lanes>();
        Evidence<Vector> echo, partner;
        Vector misfit{};
        for (std::size_t c = 0; c < chunks; ++c, at += ports, work += ports) {
            const C *means = at + n + own, *sent = work + n, *estimates = sent + own;
            Vector slope{}, curvature{}, power{};
            for (std::size_t s = 0; s < d; ++s, scale += stream_tables) {
                slope += (scale->im + 1) *
                         (means[s].re * estimates[s].im - means[s].im * estimates[s].re);
                curvature += scale->im * (means[s].re * means[s].re + means[s].im * means[s].im);
            }
            partner.add(slope, curvature, means[d].re);
            C rest[Sizes::most];
            for (std::size_t a = 0; a < n; ++a) {
                rest[a].re = work[a].re, rest[a].im = work[a].im;
                for (std::size_t s = 0; s < d; ++s)
                    rest[a].add_product(*minus_partner++, means[s]);
                power += rest[a].re * rest[a].re + rest[a].im * rest[a].im;
            }
            misfit += decoder.per_noise.as<lanes>()[c].re * power;
            slope = curvature = Vector{};
            for (std::size_t s = 0; s < own; ++s, ++echo_snr) {
                C unexplained{};
                for (std::size_t a = 0; a < n; ++a)
                    unexplained.add_product(*echo_matched++, rest[a]);
                slope += sent[s].re * unexplained.im - sent[s].im * unexplained.re;
                curvature += echo_snr->re * (sent[s].re * sent[s].re + sent[s].im * sent[s].im);
            }
            echo.add(slope, curvature, means[d].re);
        }
        const double weight = 2 * symbol_weights[t]; // the evidence is in halves
        const PhasePair::Pair slope{C::sum(echo.slope), C::sum(partner.slope)};
        const PhasePair::Pair curvature{
            std::min(C::sum(echo.measured), C::sum(echo.if_known)),
            std::min(C::sum(partner.measured), C::sum(partner.if_known))};
        rotations[t] = rotations_for(phases->update(t, weight * slope, weight * curvature));
        misfits[t] = C::sum(misfit);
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
        constexpr std::size_t lanes = 2 * Samples;
        constexpr std::size_t batch = 128; // symbols that are summed in single precision
        const std::size_t all = size.n + size.own + size.d, pairs = all * (all + 1) / 2;
        const CellArray total_array(lanes, chunks * pairs);
        Cells<lanes>* const totals = total_array.as<lanes>();
        for (std::size_t first = span.first; first < span.last; first += batch) {
            const std::size_t last = std::min(first + batch, span.last);
            std::fill_n(total_array.re(0), 2 * lanes * chunks * pairs, 0);
            for (std::size_t t = first; t < last; t += group)
                for (std::size_t c = 0; c < chunks; ++c)
                    add_group(c, t, last, totals + c * pairs);
            for (std::size_t c = 0; c < chunks; ++c)
                keep(c, totals + c * pairs);
        }
    }

private:
    // Symbols taken at once. More would save on the totals, but leave the order of the memory.
    static constexpr std::size_t group = 4;

    template <std::size_t lanes>
    TWRELAY_INLINE void add_group(std::size_t c, std::size_t first, std::size_t last,
                                  Cells<lanes>* __restrict totals) const {
        const std::size_t all = size.n + size.own + size.d;
        Cells<lanes> x[group][3 * Sizes::most];
        for (std::size_t g = 0; g < group; ++g)
            if (first + g < last)
                load(c, first + g, x[g]);
            else
                for (std::size_t i = 0; i < all; ++i)
                    x[g][i].re = x[g][i].im = typename Cells<lanes>::Vector{};
#pragma GCC unroll 6
        for (std::size_t i = 0; i < all; ++i) {
#pragma GCC unroll 6
            for (std::size_t j = 0; j < i; ++j, ++totals)
#pragma GCC unroll 4
                for (std::size_t g = 0; g < group; ++g)
                    totals->add_correlation(x[g][i], x[g][j]);
#pragma GCC unroll 4
            for (std::size_t g = 0; g < group; ++g)
                totals->re += x[g][i].re * x[g][i].re + x[g][i].im * x[g][i].im;
            ++totals;
        }
    }

    template <std::size_t lanes>
    TWRELAY_INLINE void load(std::size_t c, std::size_t t, Cells<lanes>* __restrict x) const {
        const std::size_t n = size.n, own = size.own, streams = own + size.d, all = streams + n;
        const Cells<lanes>* at = cell_array.as<lanes>() + (t * chunks + c) * (all + 1);
        const Cells<lanes>* minus_channels = minus_channel_array.as<lanes>() + c * n * streams;
        for (std::size_t s = 0; s < own; ++s)
            x[s].set_rotated(at[n + s], rotations[t].ahead);
        for (std::size_t s = own; s < streams; ++s)
            x[s].re = at[n + s].re, x[s].im = at[n + s].im;
        for (std::size_t a = 0; a < n; ++a) {
            x[streams + a].set_rotated(at[a], rotations[t].back);
            for (std::size_t s = 0; s < streams; ++s)
                x[streams + a].add_product(*minus_channels++, x[s]);
        }
        if (symbol_weights[t] != 1 || only_pilots) {
            const auto factor =
                std::sqrt(symbol_weights[t]) * (1 - float(only_pilots) * at[all].re);
            for (std::size_t i = 0; i < all; ++i)
                x[i].re *= factor, x[i].im *= factor;
        }
    }

    template <std::size_t lanes>
    TWRELAY_INLINE void keep(std::size_t c, const Cells<lanes>* totals) const {
        const std::size_t count = std::min(lanes, sums.depth - c * lanes);
        const auto add = [count](const auto& total, double* to) TWRELAY_INLINE_LOOP {
            const float* from = reinterpret_cast<const float*>(&total);
            for (std::size_t lane = 0; lane < count; ++lane)
                to[lane] += from[lane];
        };
        for (std::size_t i = 0; i < sums.rows; ++i)
            for (std::size_t j = 0; j <= i; ++j, ++totals) {
                add(totals->re, sums.re(i, j) + c * lanes);
                add(totals->im, sums.im(i, j) + c * lanes);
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
    Stack block = Stack::unset(rows, columns, lower.depth);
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
    const Stack tables = make_stream_tables(fit.mse, subcarriers, axis);
    bool has_blurred = false;
    for (std::size_t s = 0; s < d; ++s)
        for (std::size_t k = 0; k < subcarriers; ++k)
            has_blurred |= tables.im(s, factors)[k] > 0;
    const Stack matched = fit.noise_cov.solve(fit.echo).adjoint(), by_stream = matched * fit.echo;
    Stack echo_snr(by_stream.rows, 1, subcarriers);
    for (std::size_t s = 0; s < by_stream.rows; ++s)
        for (std::size_t k = 0; k < subcarriers; ++k)
            echo_snr.re(s, 0)[k] = by_stream.re(s, s)[k];

    Stack per_noise(1, 1, subcarriers);
    const std::vector<double> noise = fit.noise_cov.trace();
    for (std::size_t k = 0; k < subcarriers; ++k)
        per_noise.re(0, 0)[k] = 1 / (subcarriers * noise[k] + 1e-36);

    const DecoderCells decoder{
        {lanes_, fit.echo, -1}, {lanes_, fit.partner, -1}, {lanes_, fit.weights}, {lanes_, matched},
        {lanes_, echo_snr},     {lanes_, per_noise},       {lanes_, tables},      has_blurred};
    const CellArray posterior_cov(lanes_, Stack(d, 1, subcarriers));
    const bool is_new = span.first >= filtered_;
    filtered_ = std::max(filtered_, span.last);
    PhasePair phases(phases_.data(), filtered_, phase_covariance_.data(), frame_.phase_noise,
                     is_new);
    with_sizes(frame_, [&](auto size) {
        dsp::run_widest(Decide<decltype(size)>{
            size, axis, cells_, span, chunks_, decoder, posterior_cov,
            frame_.phase_noise > 0 ? &phases : nullptr, rotations_.data(), weights.data(),
            misfits.data(), is_new, pass == Pass::gaussian, pass == Pass::settling});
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
