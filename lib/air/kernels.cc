#include "kernels.h"

#include "../dsp/simd.h"

#include <algorithm>
#include <limits>

namespace gr::twrelay::air {
namespace {

using dsp::vectorised;

template <class To, class From>
[[gnu::always_inline]] inline To same_bits(From from) {
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

// For |x| < 2²². Plain SSE2 has no instruction for it.
[[gnu::always_inline]] inline float nearest(float x) {
    return (x + 0x1.8p23f) - 0x1.8p23f;
}

// From the series of the half angle; good to 3e-7.
[[gnu::always_inline]] inline void cos_sin(float turns, float& cosine, float& sine) {
    const float a = float(two_pi / 2) * (turns - nearest(turns)), q = a * a;
    float s = -1.f / 39916800, c = 1.f / 479001600;
    s = a * (1 + q * (-1.f / 6 + q * (1.f / 120 + q * (-1.f / 5040 + q * (1.f / 362880 + q * s)))));
    c = 1.f / 24 + q * (-1.f / 720 + q * (1.f / 40320 + q * (-1.f / 3628800 + q * c)));
    c = 1 + q * (-0.5f + q * c);
    cosine = c * c - s * s;
    sine = 2 * s * c;
}

[[gnu::always_inline]] inline float logarithm(float x) {
    const auto bits = same_bits<std::int32_t>(x);
    const std::int32_t exponent = (bits - 0x3f3504f3) >> 23; // leaves a mantissa from √½ to √2
    const float mantissa = same_bits<float>(bits - exponent * (1 << 23));
    const float z = (mantissa - 1) / (mantissa + 1), q = z * z;
    return 0.69314718f * exponent + z * (2 + q * (2.f / 3 + q * (2.f / 5 + q * (2.f / 7))));
}

[[gnu::always_inline]] inline std::uint32_t scramble(std::uint32_t x) { // Wellons' lowbias32
    x = (x ^ x >> 16) * 0x7feb352d;
    x = (x ^ x >> 15) * 0x846ca68b;
    return x ^ x >> 16;
}

struct Filter {
    Block* to;
    const float *re, *im;
    const Sample* taps;
    std::size_t count;

    template <std::size_t Lanes>
    [[gnu::always_inline]] void run() const {
        using Vector = typename dsp::Simd<Lanes>::Vector;
        constexpr std::size_t width = 2 * Lanes, tile = 4;
        const Filter f = *this;
        for (std::size_t n = 0; n < block_size; n += tile * width) {
            Vector sum_re[tile], sum_im[tile];
#pragma GCC unroll 4
            for (std::size_t v = 0; v < tile; ++v) {
                std::memcpy(&sum_re[v], f.to->re + n + v * width, sizeof(Vector));
                std::memcpy(&sum_im[v], f.to->im + n + v * width, sizeof(Vector));
            }
            for (std::size_t k = 0; k < f.count; ++k) {
                const float a = f.taps[k].real(), b = f.taps[k].imag();
#pragma GCC unroll 4
                for (std::size_t v = 0; v < tile; ++v) {
                    Vector x, y;
                    std::memcpy(&x, f.re + n + v * width - k, sizeof x);
                    std::memcpy(&y, f.im + n + v * width - k, sizeof y);
#if defined(__x86_64__) && !defined(__clang__)
                    asm("" : "+v"(x), "+v"(y)); // or GCC loads each twice, which halves the speed
#endif
                    sum_re[v] = sum_re[v] + a * x - b * y;
                    sum_im[v] = sum_im[v] + a * y + b * x;
                }
            }
#pragma GCC unroll 4
            for (std::size_t v = 0; v < tile; ++v) {
                std::memcpy(f.to->re + n + v * width, &sum_re[v], sizeof(Vector));
                std::memcpy(f.to->im + n + v * width, &sum_im[v], sizeof(Vector));
            }
        }
    }
};

} // namespace

void split(Block& to, const Sample* from) {
    vectorised([&to, parts = reinterpret_cast<const float*>(from)]() TWRELAY_INLINE_LOOP {
        for (std::size_t n = 0; n < block_size; ++n) {
            to.re[n] = parts[2 * n];
            to.im[n] = parts[2 * n + 1];
        }
    });
}

void join(Sample* to, const Block& from, std::size_t first, std::size_t count) {
    vectorised([=, &from, parts = reinterpret_cast<float*>(to)]() TWRELAY_INLINE_LOOP {
        for (std::size_t n = 0; n < count; ++n) {
            parts[2 * n] = from.re[first + n];
            parts[2 * n + 1] = from.im[first + n];
        }
    });
}

std::size_t zero_non_finite(Block& block) {
    int total = 0;
    vectorised([&]() TWRELAY_INLINE_LOOP {
        constexpr float most = std::numeric_limits<float>::max();
        int count = 0;
        for (std::size_t n = 0; n < block_size; ++n) {
            const float re = block.re[n], im = block.im[n];
            const bool finite = (std::abs(re) <= most) & (std::abs(im) <= most);
            count += !finite;
            block.re[n] = finite ? re : 0;
            block.im[n] = finite ? im : 0;
        }
        total = count;
    });
    return total;
}

std::size_t convert(Block& block, int bits, bool clips) {
    int total = 0;
    const float limit = clips ? 1 : 1e6f; // keeps the sums finite
    vectorised([=, &block, &total]() TWRELAY_INLINE_LOOP {
        int count = 0;
        for (std::size_t n = 0; n < block_size; ++n) {
            const float re = block.re[n], im = block.im[n];
            count += (std::abs(re) > 1) | (std::abs(im) > 1);
            block.re[n] = std::min(std::max(re, -limit), limit);
            block.im[n] = std::min(std::max(im, -limit), limit);
        }
        total = count;
        if (bits == 0)
            return;
        const float steps = 1 << (bits - 1), step = 1 / steps;
        for (std::size_t n = 0; n < block_size; ++n) {
            block.re[n] = nearest(block.re[n] * steps) * step;
            block.im[n] = nearest(block.im[n] * steps) * step;
        }
    });
    return total;
}

void distort(Block& block, Sample direct, Sample image, Sample dc) {
    const Sample of_re = direct + image, of_im = Sample(0, 1) * (direct - image);
    vectorised([=, &block]() TWRELAY_INLINE_LOOP {
        for (std::size_t n = 0; n < block_size; ++n) {
            const float re = block.re[n], im = block.im[n];
            block.re[n] = dc.real() + of_re.real() * re + of_im.real() * im;
            block.im[n] = dc.imag() + of_re.imag() * re + of_im.imag() * im;
        }
    });
}

void make_phasors(Block& to, const float* turns) {
    vectorised([=, &to]() TWRELAY_INLINE_LOOP {
        for (std::size_t n = 0; n < block_size; ++n)
            cos_sin(turns[n], to.re[n], to.im[n]);
    });
}

void rotate(Block& block, const Block& phasors) {
    vectorised([&]() TWRELAY_INLINE_LOOP {
        for (std::size_t n = 0; n < block_size; ++n) {
            const float re = block.re[n], im = block.im[n], c = phasors.re[n], s = phasors.im[n];
            block.re[n] = re * c - im * s;
            block.im[n] = re * s + im * c;
        }
    });
}

// Box and Muller's method, on hashes of the sample's place. Short loops keep the processor busy;
// one long one would wait on its own results.
void add_noise(Block& block, Key key, float rms, std::size_t count) {
    const std::uint32_t place = key.bits(), for_radius = key.bits() >> 32;
    const std::uint32_t for_angle = key[0].bits() | 1;
    vectorised([=, &block]() TWRELAY_INLINE_LOOP {
        alignas(64) float radius[block_size], turns[block_size];
        for (std::size_t n = 0; n < count; ++n) {
            const std::uint32_t hash = scramble(place + std::uint32_t(n));
            radius[n] = (std::int32_t(scramble(hash ^ for_radius) >> 1) + 0.5f) * 0x1p-31f;
            turns[n] = std::int32_t(hash * for_angle) * 0x1p-32f;
        }
        for (std::size_t n = 0; n < count; ++n)
            radius[n] = logarithm(radius[n]);
        for (std::size_t n = 0; n < count; ++n)
            radius[n] = rms * std::sqrt(std::abs(radius[n]));
        for (std::size_t n = 0; n < count; ++n) { // fits over the whole turn, good to 1e-4
            const float x = turns[n], q = x * x;
            const float cosine =
                0.999959f + q * (-19.73094f + q * (64.67129f + q * (-82.38968f + q * 45.61849f)));
            const float sine =
                x *
                (6.283054f + q * (-41.33112f + q * (81.36538f + q * (-74.47023f + q * 32.76741f))));
            block.re[n] += radius[n] * cosine;
            block.im[n] += radius[n] * sine;
        }
    });
}

void convolve(Sample* to, const Sample* taps, std::size_t count, const float* weights,
              std::size_t length) {
    vectorised([=]() TWRELAY_INLINE_LOOP {
        using Vector = dsp::Simd<4>::Vector;
        for (std::size_t k = 0; k < count + length - 1; k += convolve_step) {
            Vector re{}, im{}, weight;
            for (std::size_t t = 0; t < count; ++t) {
                std::memcpy(&weight, weights + k - t, sizeof weight);
                re += taps[t].real() * weight;
                im += taps[t].imag() * weight;
            }
            for (std::size_t n = 0; n < convolve_step; ++n)
                to[k + n] = {re[n], im[n]};
        }
    });
}

void make_ramps(float* to, const float* starts, const float* steps) {
    vectorised([=]() TWRELAY_INLINE_LOOP {
        constexpr dsp::Simd<4>::Vector places{0, 1, 2, 3, 4, 5, 6, 7};
        static_assert(sizeof places == ramp_length * sizeof(float));
        for (std::size_t r = 0; r < block_size / ramp_length; ++r) {
            const auto ramp = starts[r] + steps[r] * places;
            std::memcpy(to + r * ramp_length, &ramp, sizeof ramp);
        }
    });
}

void add_filtered(Block& to, const float* re, const float* im, const Sample* taps,
                  std::size_t count) {
    dsp::run_widest(Filter{&to, re, im, taps, count});
}

} // namespace gr::twrelay::air
