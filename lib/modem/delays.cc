#include "../dsp/simd.h"

#include <gnuradio/twrelay/modem/delays.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::twrelay::modem {
namespace {

double bin(const Band& band, std::size_t k) {
    const double half = band.subcarriers / 2;
    return k < half ? k - half : k - half + 1;
}

// Multiplies by e^(j (phase + slope · bin)).
void rotate(const Band& band, std::vector<Entry>& values, double phase, double slope) {
    const Entry step = std::polar(1.0, slope);
    Entry phasor = std::polar(1.0, phase + slope * bin(band, 0));
    for (std::size_t k = 0; k < band.subcarriers; ++k, phasor *= step)
        values[k] *= k == band.subcarriers / 2 ? phasor *= step : phasor;
}

// `Count` neighbouring entries at once. The parts of a complex factor multiply them apart, which
// needs no shuffle. `shares` is room for each shape's weights, and for j times those.
template <std::size_t Count>
[[gnu::always_inline]] inline void project(const Band& band, const Entry* basis, std::size_t size,
                                           const Entry* from, Entry* shares, Entry* to) {
    typedef double Vector __attribute__((vector_size(16 * Count), aligned(8), may_alias));
    for (std::size_t shape = 0; shape < size; ++shape) {
        Vector by_re{}, by_im{};
        for (std::size_t k = 0; k < band.subcarriers; ++k) {
            by_re += basis[k * size + shape].real() * *(const Vector*)(from + k * band.entries);
            by_im += basis[k * size + shape].imag() * *(const Vector*)(from + k * band.entries);
        }
        double re[2 * Count], im[2 * Count];
        *(Vector*)re = by_re, *(Vector*)im = by_im;
        for (std::size_t n = 0; n < Count; ++n) {
            const Entry share(re[2 * n] + im[2 * n + 1], re[2 * n + 1] - im[2 * n]);
            shares[4 * shape + n] = share;
            shares[4 * shape + 2 + n] = {-share.imag(), share.real()};
        }
    }
    for (std::size_t k = 0; k < band.subcarriers; ++k) {
        Vector by_re{}, by_im{};
        for (std::size_t shape = 0; shape < size; ++shape) {
            by_re += basis[k * size + shape].real() * *(const Vector*)(shares + 4 * shape);
            by_im += basis[k * size + shape].imag() * *(const Vector*)(shares + 4 * shape + 2);
        }
        *(Vector*)(to + k * band.entries) = by_re + by_im;
    }
}

} // namespace

void measure(const dsp::Input& received, const dsp::Sample* sounder, std::size_t antennas,
             Entry* to) {
    for (std::size_t k = 0; k < received.subcarriers; ++k, sounder += received.items * antennas)
        for (const dsp::Sample* port : received.ports)
            for (std::size_t antenna = 0; antenna < antennas; ++antenna) {
                dsp::Sample sum{};
                for (std::size_t t = 0; t < received.items; ++t)
                    sum += port[t * received.subcarriers + k] * sounder[t * antennas + antenna];
                *to++ = sum;
            }
}

double smooth(const Band& band, const Entry* basis, std::size_t size, const Entry* measured,
              Entry* smoothed) {
    const std::size_t depth = band.subcarriers;
    std::vector<Entry> shares(4 * size);
    dsp::vectorised([&]() TWRELAY_INLINE_LOOP {
        for (std::size_t entry = 0; entry + 2 <= band.entries; entry += 2)
            project<2>(band, basis, size, measured + entry, shares.data(), smoothed + entry);
        if (const std::size_t last = band.entries - 1; band.entries % 2)
            project<1>(band, basis, size, measured + last, shares.data(), smoothed + last);
    });
    return compare(measured, smoothed, band.size()).apart * depth / (depth - size);
}

void steer(const Band& band, const Entry* channel, const Entry* beam, std::size_t tx,
           dsp::Sample* paths) {
    for (std::size_t k = 0; k < band.subcarriers; ++k, beam += tx)
        for (std::size_t entry = 0; entry < band.entries; entry += tx, channel += tx)
            *paths++ = std::inner_product(channel, channel + tx, beam, Entry{});
}

Likeness compare(const Entry* first, const Entry* second, std::size_t count) {
    Likeness sums{};
    Entry shared{};
    for (std::size_t n = 0; n < count; ++n) {
        sums.first += std::norm(first[n]);
        sums.second += std::norm(second[n]);
        sums.apart += std::norm(first[n] - second[n]);
        shared += first[n] * std::conj(second[n]);
    }
    return {sums.first / count, sums.second / count, std::abs(shared) / count, sums.apart / count};
}

double centre(const Band& band, const Entry* channel) {
    Entry step{};
    const std::size_t middle = band.size() / 2; // the two halves are apart by DC
    for (const Entry* half : {channel, channel + middle})
        for (std::size_t n = band.entries; n < middle; ++n)
            step += std::conj(half[n - band.entries]) * half[n];
    return -std::arg(step) * band.fft_size / (2 * M_PI);
}

void align(const Band& band, const Entry* held, const Entry* measured, Entry* aligned) {
    std::vector<Entry> cross(band.subcarriers);
    for (std::size_t k = 0, n = 0; k < band.subcarriers; ++k)
        for (std::size_t entry = 0; entry < band.entries; ++entry, ++n)
            cross[k] += measured[n] * std::conj(held[n]);
    // Neighbours give the slope roughly, and a weighted line through what is left gives the rest.
    const double rough =
        -2 * M_PI * centre({band.fft_size, band.subcarriers, 1}, cross.data()) / band.fft_size;
    rotate(band, cross, 0, -rough);
    Entry total{};
    for (const Entry& each : cross)
        total += each;
    const double phase = std::arg(total);
    rotate(band, cross, -phase, 0);
    double weights = 0, moment = 0, spread = 0, phases = 0, phase_moment = 0;
    for (std::size_t k = 0; k < band.subcarriers; ++k) {
        const double weight = std::sqrt(std::norm(cross[k])) + 1e-300, at = bin(band, k);
        weights += weight, moment += weight * at, spread += weight * at * at;
        phases += cross[k].imag(), phase_moment += cross[k].imag() * at;
    }
    const double middle = moment / weights;
    const double fine = (phase_moment - middle * phases) / (spread - middle * moment + 1e-300);
    std::fill(cross.begin(), cross.end(), 1);
    rotate(band, cross, phase - fine * middle, rough + fine);
    for (std::size_t k = 0, n = 0; k < band.subcarriers; ++k)
        for (std::size_t entry = 0; entry < band.entries; ++entry, ++n)
            aligned[n] = held[n] * cross[k];
}

void blend(const Entry* first, const Entry* second, std::size_t count, double share, Entry* mix) {
    for (std::size_t n = 0; n < count; ++n)
        mix[n] = first[n] + share * (second[n] - first[n]);
}

} // namespace gr::twrelay::modem
