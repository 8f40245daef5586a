#include "amplitude_axis.h"
#include "simd.h"

#include <gnuradio/twrelay/dsp/decisions.h>

#include <numeric>

namespace gr::twrelay::dsp {
namespace {

// Each cell's estimate times the conjugate of its soft decision, weighed by its SINR.
struct Agree {
    const float *estimates, *sinr;
    std::size_t cells;
    AmplitudeAxis axis;
    float* agreements;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        const Agree job = *this; // a local copy, which the stores cannot alias
        const float step = axis.half_step, levels = axis.levels, quadrature = !axis.real_only;
#pragma GCC ivdep
        for (std::size_t n = 0; n < job.cells; ++n) {
            const float re = job.estimates[2 * n], im = job.estimates[2 * n + 1];
            const float weight = 2 * step * job.sinr[n], sharpness = weight * step;
            const float mean_re = soft_amplitude(re / step, sharpness, levels);
            const float mean_im = quadrature * soft_amplitude(im / step, sharpness, levels);
            job.agreements[2 * n] = weight * (re * mean_re + im * mean_im);
            job.agreements[2 * n + 1] = weight * (im * mean_re - re * mean_im);
        }
    }
};

} // namespace

Combined combine(const Input& received, const Sample* channel, float noise, std::size_t first,
                 std::size_t stride, int bits, double phase, Sample* estimates, float* sinr) {
    // Wide, since an error in the carrier's estimate adds to the oscillators' own noise.
    constexpr double phase_noise = 1e-2;
    constexpr float tiny = 1e-30f, most_sinr = 1e6f;
    const std::size_t ports = received.ports.size(), cells = received.subcarriers / stride;
    std::vector<Sample> weights(ports * cells), agreements(cells);
    for (std::size_t cell = 0; cell < cells; ++cell) {
        const Sample* paths = channel + (first + cell * stride) * ports;
        float gain = tiny;
        for (std::size_t port = 0; port < ports; ++port)
            gain += std::norm(paths[port]);
        for (std::size_t port = 0; port < ports; ++port)
            weights[port * cells + cell] = std::conj(paths[port]) / gain;
        sinr[cell] = bounded(gain / (noise + tiny), 0, most_sinr);
    }
    const auto derotate = [&](double angle) {
        const Sample phasor(std::polar(1.0, -angle));
        for (std::size_t cell = 0; cell < cells; ++cell)
            estimates[cell] *= phasor;
    };
    const AmplitudeAxis axis(bits);
    const double count = received.items;
    double uncertainty = 0, moment = 0;
    for (std::size_t t = 0; t < received.items; ++t, estimates += cells) {
        std::fill_n(estimates, cells, Sample{});
        for (std::size_t port = 0; port < ports; ++port) {
            const Sample* symbol = received.ports[port] + t * received.subcarriers + first;
            for (std::size_t cell = 0; cell < cells; ++cell)
                estimates[cell] += weights[port * cells + cell] * symbol[cell * stride];
        }
        derotate(phase);
        run_widest(Agree{reinterpret_cast<const float*>(estimates), sinr, cells, axis,
                         reinterpret_cast<float*>(agreements.data())});
        const Sample agreement = std::accumulate(agreements.begin(), agreements.end(), Sample{});
        uncertainty = 1 / (1 / (uncertainty + phase_noise) + std::abs(agreement));
        const double step = uncertainty * std::abs(agreement) * std::arg(agreement);
        derotate(step);
        phase += step;
        moment += (t - (count - 1) / 2) * phase;
        if (t)
            std::copy_n(sinr, cells, sinr + t * cells);
    }
    double nats = 0;
    for (std::size_t cell = 0; cell < cells; ++cell)
        nats += std::log1p(sinr[cell]) / double(cells);
    // For a lone symbol, the pilots lie about two symbols back.
    const double slope = count > 1 ? 12 * moment / (count * count * count - count) : phase / 2;
    return {phase, slope, std::expm1(nats)};
}

} // namespace gr::twrelay::dsp
