#include <gnuradio/twrelay/modem/delays.h>

#include <algorithm>
#include <cmath>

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
    std::vector<Entry> shares(size);
    double rest = 0;
    for (std::size_t entry = 0; entry < band.entries; ++entry) {
        std::fill(shares.begin(), shares.end(), Entry{});
        for (std::size_t k = 0; k < band.subcarriers; ++k)
            for (std::size_t shape = 0; shape < size; ++shape)
                shares[shape] +=
                    std::conj(basis[k * size + shape]) * measured[k * band.entries + entry];
        for (std::size_t k = 0; k < band.subcarriers; ++k) {
            Entry sum{};
            for (std::size_t shape = 0; shape < size; ++shape)
                sum += basis[k * size + shape] * shares[shape];
            smoothed[k * band.entries + entry] = sum;
            rest += std::norm(measured[k * band.entries + entry] - sum);
        }
    }
    return rest / (band.entries * (band.subcarriers - size));
}

double centre(const Band& band, const Entry* channel) {
    Entry step{};
    for (std::size_t n = band.entries; n < band.size(); ++n)
        if (n / band.entries != band.subcarriers / 2) // the two halves are apart by DC
            step += std::conj(channel[n - band.entries]) * channel[n];
    return -std::arg(step) * band.fft_size / (2 * M_PI);
}

void align(const Band& band, const Entry* held, const Entry* measured, Entry* aligned) {
    std::vector<Entry> cross(band.subcarriers);
    for (std::size_t n = 0; n < band.size(); ++n)
        cross[n / band.entries] += measured[n] * std::conj(held[n]);
    // Neighbours give the slope roughly, and a weighted line through what is left gives the rest.
    const double rough =
        -2 * M_PI * centre({band.fft_size, band.subcarriers, 1}, cross.data()) / band.fft_size;
    rotate(band, cross, 0, -rough);
    Entry total{};
    for (const Entry& each : cross)
        total += each;
    const double phase = std::arg(total);
    rotate(band, cross, -phase, 0);
    double weights = 0, moment = 0, spread = 0, soft_decision = 0, lean_moment = 0;
    for (std::size_t k = 0; k < band.subcarriers; ++k) {
        const double weight = std::sqrt(std::norm(cross[k])) + 1e-300, at = bin(band, k);
        weights += weight, moment += weight * at, spread += weight * at * at;
        soft_decision += cross[k].imag(), lean_moment += cross[k].imag() * at;
    }
    const double middle = moment / weights;
    const double fine =
        (lean_moment - middle * soft_decision) / (spread - middle * moment + 1e-300);
    std::fill(cross.begin(), cross.end(), 1);
    rotate(band, cross, phase - fine * middle, rough + fine);
    for (std::size_t n = 0; n < band.size(); ++n)
        aligned[n] = held[n] * cross[n / band.entries];
}

} // namespace gr::twrelay::modem
