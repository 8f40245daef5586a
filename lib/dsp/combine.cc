#include "amplitude_axis.h"

#include <gnuradio/twrelay/dsp/decisions.h>

namespace gr::twrelay::dsp {

void combine(const Input& heard, const Sample* channel, float noise, std::size_t first,
             std::size_t stride, int bits, double phase, Sample* estimates, float* sinr,
             double* phases) {
    // Wide, since an error in the carrier's estimate adds to the oscillators' own noise.
    constexpr double phase_noise = 1e-2;
    constexpr float tiny = 1e-30f, most_sinr = 1e6f;
    const AmplitudeAxis axis(bits);
    const std::size_t ports = heard.ports.size();
    double uncertainty = 0;
    for (std::size_t t = 0; t < heard.items; ++t) {
        const Sample turn(std::polar(1.0, -phase));
        Sample agreement{};
        std::size_t cells = 0;
        for (std::size_t k = first; k < heard.subcarriers; k += stride, ++cells) {
            Sample sum{};
            float gain = tiny;
            for (std::size_t port = 0; port < ports; ++port) {
                const Sample path = channel[k * ports + port];
                sum += std::conj(path) * heard.ports[port][t * heard.subcarriers + k];
                gain += std::norm(path);
            }
            const Sample estimate = estimates[cells] = sum * turn / gain;
            const float ratio = sinr[cells] = bounded(gain / (noise + tiny), 0, most_sinr);
            const float sharpness = 2 * axis.half_step * axis.half_step * ratio;
            const auto soft = [&](float part) {
                return axis.half_step *
                       soft_amplitude(part / axis.half_step, sharpness, axis.levels);
            };
            const Sample mean(soft(estimate.real()), axis.real_only ? 0 : soft(estimate.imag()));
            agreement += 2 * ratio * estimate * std::conj(mean);
        }
        uncertainty = 1 / (1 / (uncertainty + phase_noise) + std::abs(agreement));
        const double step = uncertainty * std::abs(agreement) * std::arg(agreement);
        const Sample correction(std::polar(1.0, -step));
        for (std::size_t cell = 0; cell < cells; ++cell)
            estimates[cell] *= correction;
        phases[t] = phase += step;
        estimates += cells;
        sinr += cells;
    }
}

} // namespace gr::twrelay::dsp
