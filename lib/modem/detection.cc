#include "fft.h"

#include <gnuradio/twrelay/modem/detection.h>

#include <algorithm>
#include <cmath>

namespace gr::twrelay::modem {
namespace {

using dsp::Sample;
constexpr double least_contrast = 0.2;
constexpr double silence = 1e-14; // power per sample, far below any converter's last bit

// Element n is the sum over the samples before n.
std::vector<double> running_energy(const dsp::Input& samples, const Sample* dc) {
    std::vector<double> sums(samples.items + 1);
    for (std::size_t n = 0; n < samples.items; ++n) {
        float power = 0;
        for (std::size_t port = 0; port < samples.ports.size(); ++port)
            power += std::norm(samples.ports[port][n] - dc[port]);
        sums[n + 1] = sums[n] + power + silence;
    }
    return sums;
}

} // namespace

std::vector<Repetition> find_repetitions(const dsp::Input& samples, const Sample* dc,
                                         std::size_t period, std::size_t length, std::size_t most) {
    if (samples.items <= 2 * length)
        return {};
    const std::vector<double> energy = running_energy(samples, dc);
    std::vector<std::complex<double>> products(samples.items - period + 1);
    for (std::size_t n = 0; n + period < samples.items; ++n) {
        Sample product{};
        for (std::size_t port = 0; port < samples.ports.size(); ++port)
            product += (samples.ports[port][n + period] - dc[port]) *
                       std::conj(samples.ports[port][n] - dc[port]);
        products[n + 1] = products[n] + std::complex<double>(product);
    }
    const std::size_t span = length - period;
    const auto correlation = [&](std::size_t n) { return products[n + span] - products[n]; };
    std::vector<float> contrast(samples.items - 2 * length);
    for (std::size_t n = 0; n < contrast.size(); ++n) {
        const double power = (energy[n + length] - energy[n]) * span / length + silence;
        contrast[n] =
            (std::sqrt(std::norm(correlation(n))) - std::sqrt(std::norm(correlation(n + length)))) /
            power;
    }

    std::vector<Repetition> found;
    while (found.size() < most) {
        const std::size_t n = std::max_element(contrast.begin(), contrast.end()) - contrast.begin();
        if (!(contrast[n] > least_contrast))
            break;
        found.push_back({n, std::arg(correlation(n)) / (2 * M_PI)});
        std::fill(contrast.begin() + (n - std::min(n, length)),
                  contrast.begin() + std::min(n + length, contrast.size()), 0.0f);
    }
    return found;
}

Match match(const dsp::Input& samples, const Sample* dc, const Sample* waveform, std::size_t length,
            double frequency, std::size_t paths) {
    if (samples.items < length + paths)
        return {};
    std::size_t size = 1;
    while (size < samples.items)
        size *= 2;
    Fft forward(size, Fft::forward), backward(size, Fft::backward);
    std::fill_n(forward.in(), size, Sample{});
    double waveform_energy = 0;
    std::complex<double> phasor = 1;
    const std::complex<double> step = std::polar(1.0, 2 * M_PI * frequency);
    for (std::size_t n = 0; n < length; ++n, phasor *= step) {
        forward.in()[n] = waveform[n] * Sample(phasor);
        waveform_energy += std::norm(waveform[n]);
    }
    forward.run();
    const std::vector<Sample> spectrum(forward.out(), forward.out() + size);

    std::vector<double> profile(samples.items - length + 1);
    for (std::size_t port = 0; port < samples.ports.size(); ++port) {
        for (std::size_t n = 0; n < samples.items; ++n)
            forward.in()[n] = samples.ports[port][n] - dc[port];
        forward.run();
        for (std::size_t n = 0; n < size; ++n)
            backward.in()[n] = forward.out()[n] * std::conj(spectrum[n]) / float(size);
        backward.run();
        for (std::size_t n = 0; n < profile.size(); ++n)
            profile[n] += std::norm(backward.out()[n]);
    }

    const std::vector<double> energy = running_energy(samples, dc);
    Match best;
    for (std::size_t n = 0; n + paths <= profile.size(); ++n) {
        double sum = 0, moment = 0;
        for (std::size_t path = n; path < n + paths; ++path) {
            sum += profile[path];
            moment += profile[path] * path;
        }
        const double score =
            sum / (waveform_energy * (energy[n + paths - 1 + length] - energy[n]) + silence);
        if (score > best.score)
            best = {moment / sum, score};
    }
    return best;
}

} // namespace gr::twrelay::modem
