#include "../dsp/amplitude_axis.h"
#include "../dsp/simd.h"
#include "fft.h"

#include <gnuradio/twrelay/modem/ofdm.h>

#include <algorithm>
#include <cmath>

namespace gr::twrelay::modem {
namespace {

using dsp::Sample;
constexpr double cycle = 2 * M_PI;

// to = (from − offset) · factor.
[[gnu::always_inline]] inline void multiply(Sample* to, const Sample* from, const Sample* factor,
                                            std::size_t count, Sample offset = {}) {
    const float* x = reinterpret_cast<const float*>(from);
    const float* w = reinterpret_cast<const float*>(factor);
    float* y = reinterpret_cast<float*>(to);
#pragma GCC ivdep
    for (std::size_t n = 0; n < 2 * count; n += 2) {
        const float re = x[n] - offset.real(), im = x[n + 1] - offset.imag();
        const float w_re = w[n], w_im = w[n + 1];
        y[n] = re * w_re - im * w_im;
        y[n + 1] = re * w_im + im * w_re;
    }
}

// e^(j 2π (first + n step)), for n from 0.
void fill_phasors(Sample* to, std::size_t count, double first, double step, double gain = 1) {
    std::complex<double> phasor = std::polar(gain, cycle * first);
    const std::complex<double> factor = std::polar(1.0, cycle * step);
    for (std::size_t n = 0; n < count; ++n, phasor *= factor)
        to[n] = Sample(phasor);
}

// What the offsets do: a factor for each subcarrier that rotates from symbol to symbol, and one for
// each sample of a symbol. With `sign` −1 it is the inverse.
class Corrections {
public:
    Corrections(const Numerology& numerology, std::size_t subcarriers, const Offsets& offsets,
                double sign, double gain)
        : by_subcarrier(subcarriers), by_sample(numerology.symbol_samples()), step_(subcarriers),
          per_delay_(-sign / numerology.fft_size), delay_(offsets.delay),
          drift_(offsets.drift * by_sample.size()),
          rotation_(sign * offsets.frequency * by_sample.size()), gain_(gain) {
        fill_phasors(by_sample.data(), by_sample.size(), 0, sign * offsets.frequency);
        fill(step_, rotation_, drift_, 1);
    }

    // Symbols are visited in order. Starting afresh now and then keeps rounding from piling up.
    [[gnu::always_inline]] void go_to(std::size_t symbol) {
        if (symbol % 64 == 0)
            fill(by_subcarrier, rotation_ * symbol, delay_ + drift_ * symbol, gain_);
        else
            multiply(by_subcarrier.data(), by_subcarrier.data(), step_.data(), step_.size());
    }

    std::vector<Sample> by_subcarrier, by_sample;

private:
    void fill(std::vector<Sample>& to, double phase, double delay, double gain) const {
        const std::size_t half = to.size() / 2;
        const double slope = per_delay_ * delay;
        fill_phasors(to.data(), half, phase - slope * half, slope, gain);
        fill_phasors(to.data() + half, half, phase + slope, slope, gain);
    }

    std::vector<Sample> step_;
    double per_delay_, delay_, drift_, rotation_, gain_;
};

struct Modulate {
    const Numerology& numerology;
    const dsp::Input& symbols;
    std::size_t first; // of the burst's symbols
    const dsp::Output& samples;
    Corrections& corrections;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        const std::size_t size = numerology.fft_size, prefix = numerology.prefix;
        const std::size_t half = symbols.subcarriers / 2, length = size + prefix;
        Fft fft(size, Fft::backward);
        std::fill_n(fft.in(), size, Sample{});
        const Sample *phasors = corrections.by_subcarrier.data(),
                     *spin = corrections.by_sample.data();
        const float full_scale = dsp::opaque(1);
        for (std::size_t t = 0; t < symbols.items; ++t) {
            corrections.go_to(first + t);
            for (std::size_t port = 0; port < symbols.ports.size(); ++port) {
                const Sample* cells = symbols.ports[port] + t * symbols.subcarriers;
                multiply(fft.in() + size - half, cells, phasors, half);
                multiply(fft.in() + 1, cells + half, phasors + half, half);
                fft.run();
                Sample* to = samples.ports[port] + (first + t) * length;
                multiply(to, fft.out() + size - prefix, spin, prefix);
                multiply(to + prefix, fft.out(), spin + prefix, size);
                float* parts = reinterpret_cast<float*>(to);
                for (std::size_t n = 0; n < 2 * length; ++n)
                    parts[n] =
                        dsp::bounded(parts[n] == parts[n] ? parts[n] : 0, -full_scale, full_scale);
            }
        }
    }
};

struct Demodulate {
    const Numerology& numerology;
    const dsp::Input& samples;
    const Sample* dc;
    std::size_t first;
    const dsp::Output &symbols, &guards;
    Corrections& corrections;
    float gain;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        const std::size_t size = numerology.fft_size, half = symbols.subcarriers / 2;
        Fft fft(size, Fft::forward);
        const Sample *phasors = corrections.by_subcarrier.data(),
                     *spin = corrections.by_sample.data();
        for (std::size_t t = 0; t < symbols.items; ++t) {
            corrections.go_to(t);
            for (std::size_t port = 0; port < symbols.ports.size(); ++port) {
                const Sample* from = samples.ports[port] + t * numerology.symbol_samples() + first;
                multiply(fft.in(), from, spin + first, size, dc[port]);
                fft.run();
                Sample* cells = symbols.ports[port] + t * symbols.subcarriers;
                multiply(cells, fft.out() + size - half, phasors, half);
                multiply(cells + half, fft.out() + 1, phasors + half, half);
                Sample* unused = guards.ports[port] + t * guards.subcarriers;
                for (std::size_t n = 0; n < guards.subcarriers; ++n)
                    unused[n] = gain * fft.out()[half + 1 + n];
            }
        }
    }
};

struct Condition {
    float* parts;
    std::size_t count;
    Sample* mean;
    std::size_t* clipped;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        constexpr std::size_t width = 32;
        constexpr float impossible = 16, full_scale = 0.998f;
        float sums[width] = {}, full[width] = {};
        const auto take = [&](float& value, std::size_t lane) TWRELAY_INLINE_LOOP {
            const float size = std::fabs(value);
            value = size < impossible ? value : 0;
            sums[lane] += value;
            full[lane] += size > full_scale ? 1.0f : 0.0f;
        };
        float* const values = parts;
        const std::size_t total = count, body = total - total % width;
        for (std::size_t n = 0; n < body; n += width)
#pragma GCC unroll 1
            for (std::size_t lane = 0; lane < width; ++lane)
                take(values[n + lane], lane);
        for (std::size_t n = body; n < total; ++n)
            take(values[n], n - body);
        *mean = {};
        for (std::size_t lane = 0; lane < width; lane += 2) {
            *mean += Sample(sums[lane], sums[lane + 1]) / std::max<float>(total / 2, 1);
            *clipped += std::size_t(full[lane] + full[lane + 1]);
        }
    }
};

} // namespace

void modulate(const Numerology& numerology, const std::vector<dsp::Input>& parts,
              const Offsets& offsets, float gain, const dsp::Output& samples) {
    Corrections corrections(numerology, parts[0].subcarriers, offsets, 1, gain);
    std::size_t first = 0;
    for (const dsp::Input& part : parts) {
        dsp::run_widest(Modulate{numerology, part, first, samples, corrections});
        first += part.items;
    }
}

void demodulate(const Numerology& numerology, const dsp::Input& samples, const Sample* dc,
                const Offsets& offsets, std::size_t backoff, float gain, const dsp::Output& symbols,
                const dsp::Output& guards) {
    const Offsets in_window{offsets.delay + backoff, offsets.drift, offsets.frequency};
    Corrections corrections(numerology, symbols.subcarriers, in_window, -1,
                            gain / numerology.fft_size);
    dsp::run_widest(Demodulate{numerology, samples, dc, numerology.prefix - backoff, symbols,
                               guards, corrections, gain / numerology.fft_size});
}

std::size_t condition(const dsp::Output& samples, Sample* means) {
    std::size_t clipped = 0;
    for (Sample* port : samples.ports)
        dsp::run_widest(
            Condition{reinterpret_cast<float*>(port), 2 * samples.items, means++, &clipped});
    return clipped;
}

void symbol_powers(const dsp::Input& samples, std::size_t count, std::size_t length,
                   std::size_t last, bool loudest, float* powers) {
    const std::size_t ports = samples.ports.size();
    std::fill_n(powers, count, 0.0f);
    for (const Sample* port : samples.ports) {
        dsp::vectorised([=]() TWRELAY_INLINE_LOOP {
            typedef float Vector __attribute__((vector_size(32), aligned(4), may_alias));
            for (std::size_t row = 0; row < count; ++row) {
                const Sample* const first = port + (row + 1) * length - last;
                Vector sums{};
                for (std::size_t n = 0; n + 4 <= last; n += 4)
                    sums += *(const Vector*)(first + n) * *(const Vector*)(first + n);
                float sum = ((sums[0] + sums[1]) + (sums[2] + sums[3])) +
                            ((sums[4] + sums[5]) + (sums[6] + sums[7]));
                for (std::size_t n = last - last % 4; n < last; ++n)
                    sum += std::norm(first[n]);
                powers[row] =
                    loudest ? std::max(sum / last, powers[row]) : powers[row] + sum / last;
            }
        });
    }
    if (!loudest)
        for (std::size_t row = 0; row < count; ++row)
            powers[row] /= ports;
}

} // namespace gr::twrelay::modem
