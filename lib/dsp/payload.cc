#include "amplitude_axis.h"
#include "gather.h"
#include "simd.h"

#include <gnuradio/twrelay/dsp/payload.h>

namespace gr::twrelay::dsp {
namespace {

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

PayloadCells::PayloadCells(const std::uint8_t* mask, std::size_t symbol_count,
                           std::size_t subcarrier_count)
    : symbols(symbol_count), subcarriers(subcarrier_count) {
    for (std::size_t n = 0; n < symbols * subcarriers; ++n)
        (mask[n] ? pilots_ : payload_).push_back(n);
    for (const std::uint32_t place : payload_)
        subcarrier_of_.push_back(place % subcarriers);
}

void PayloadCells::place(const Sample* pilots, const std::uint8_t* labels, const Sample* points,
                         std::uint8_t last_label, Sample* cells) const {
    for (const std::uint32_t place : payload_)
        std::memcpy(static_cast<void*>(cells + place), points + (*labels++ & last_label),
                    sizeof(Sample));
    for (const std::uint32_t place : pilots_)
        cells[place] = pilots[place];
}

void PayloadCells::pick(const Sample* cells, Sample* payload) const {
    gather(cells, payload_.data(), count(), payload);
}

void PayloadCells::spread(const float* values, float* payload) const {
    gather(values, subcarrier_of_.data(), count(), payload);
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
