#include "amplitude_axis.h"
#include "simd.h"

#include <gnuradio/twrelay/dsp/payload.h>

namespace gr::twrelay::dsp {
namespace {

// Calls `action(first, count, is_pilot)` for each run of equal cells.
template <class Action>
void for_runs(const std::uint8_t* mask, std::size_t cells, const Action& action) {
    for (std::size_t first = 0; first < cells;) {
        const void* other = std::memchr(mask + first, !mask[first], cells - first);
        const std::size_t end = other ? static_cast<const std::uint8_t*>(other) - mask : cells;
        action(first, end - first, mask[first]);
        first = end;
    }
}

struct Unbias {
    const float *estimates, *gain;
    std::size_t cells;
    float* unbiased;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        const Unbias job = *this; // a local copy, which the stores cannot alias
#pragma GCC ivdep
        for (std::size_t n = 0; n < job.cells; ++n) {
            const float factor = 1 / job.gain[n];
            job.unbiased[2 * n] = factor * job.estimates[2 * n];
            job.unbiased[2 * n + 1] = factor * job.estimates[2 * n + 1];
        }
    }
};

struct Compare {
    const float *estimates, *gain;
    const std::uint8_t* sent;
    std::size_t cells;
    AmplitudeAxis axis;
    Errors& errors;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        constexpr std::size_t batch = 64;
        float squares[batch] = {};
        std::uint32_t wrong[batch] = {};
        const int low_bits = axis.real_only ? 0 : axis.bits;
        const float quadrature = !axis.real_only;
        for (std::size_t first = 0; first < cells; first += batch) {
            const std::size_t count = std::min(batch, cells - first);
            for (std::size_t n = 0; n < count; ++n) {
                const float re = estimates[2 * (first + n)], im = estimates[2 * (first + n) + 1];
                const float scale = 0.5f / (axis.half_step * gain[first + n]);
                const int label = sent[first + n], low = (1 << low_bits) - 1;
                const float off_re = re - amplitude(label >> low_bits);
                const float off_im = im - quadrature * amplitude(label & low);
                squares[n] += off_re * off_re + off_im * off_im;
                wrong[n] +=
                    ones(label ^ (decide(re * scale) << low_bits | (decide(im * scale) & low)));
            }
        }
        for (std::size_t n = 0; n < batch; ++n) {
            errors.squared += squares[n];
            errors.bits += wrong[n];
        }
    }

    [[gnu::always_inline]] float amplitude(int gray) const {
        return axis.half_step * (2 * (gray ^ gray >> 1 ^ gray >> 2 ^ gray >> 3) + 1 - axis.levels);
    }

    [[gnu::always_inline]] int decide(float steps) const {
        const int rank = bounded(steps + 0.5f * axis.levels, 0, axis.levels - 1);
        return rank ^ rank >> 1;
    }

    // A population count that vectorises.
    [[gnu::always_inline]] static int ones(int byte) {
        byte -= byte >> 1 & 0x55;
        byte = (byte & 0x33) + (byte >> 2 & 0x33);
        return (byte + (byte >> 4)) & 0x0f;
    }
};

} // namespace

void place_payload(const std::uint8_t* mask, std::size_t cells, const Sample* pilots,
                   const std::uint8_t* labels, const Sample* points, std::uint8_t last_label,
                   Sample* symbols) {
    for_runs(mask, cells, [&](std::size_t first, std::size_t count, bool is_pilot) {
        if (is_pilot) {
            std::copy_n(pilots + first, count, symbols + first);
            return;
        }
        // Local copies, which the stores cannot alias.
        const Sample* const table = points;
        const std::uint8_t *const from = labels, last = last_label;
        Sample* const to = symbols + first;
        for (std::size_t n = 0; n < count; ++n)
            std::memcpy(static_cast<void*>(to + n), table + (from[n] & last), sizeof(Sample));
        labels += count;
    });
}

void pick_payload(const std::uint8_t* mask, std::size_t cells, const Sample* symbols,
                  Sample* payload) {
    for_runs(mask, cells, [&](std::size_t first, std::size_t count, bool is_pilot) {
        if (!is_pilot)
            payload = std::copy_n(symbols + first, count, payload);
    });
}

void spread_payload(const std::uint8_t* mask, std::size_t symbols, std::size_t subcarriers,
                    const float* values, float* payload) {
    for (std::size_t t = 0; t < symbols; ++t)
        for_runs(mask + t * subcarriers, subcarriers,
                 [&](std::size_t first, std::size_t count, bool is_pilot) {
                     if (!is_pilot)
                         payload = std::copy_n(values + first, count, payload);
                 });
}

void unbias(const Sample* estimates, const float* gain, std::size_t cells, Sample* unbiased) {
    run_widest(Unbias{reinterpret_cast<const float*>(estimates), gain, cells,
                      reinterpret_cast<float*>(unbiased)});
}

Errors compare(const Sample* estimates, const float* gain, const std::uint8_t* sent,
               std::size_t cells, int bits) {
    Errors errors;
    run_widest(Compare{reinterpret_cast<const float*>(estimates), gain, sent, cells,
                       AmplitudeAxis(bits), errors});
    return errors;
}

} // namespace gr::twrelay::dsp
