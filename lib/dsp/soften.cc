#include "amplitude_axis.h"
#include "simd.h"

#include <gnuradio/twrelay/dsp/decisions.h>

namespace gr::twrelay::dsp {
namespace {

// One port. The tables have an entry for each axis of each subcarrier.
struct Soften {
    float* values;
    std::size_t items, width;
    float levels;
    const float *to_half_steps, *sharpness, *from_half_steps;
    float* variance_sums;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        const Soften job = *this; // a local copy, which the stores cannot alias
        for (std::size_t t = 0; t < job.items; ++t) {
            float* row = job.values + t * job.width;
#pragma GCC ivdep
            for (std::size_t n = 0; n < job.width; ++n) {
                float variance;
                row[n] =
                    job.from_half_steps[n] * soft_amplitude(row[n] * job.to_half_steps[n],
                                                            job.sharpness[n], job.levels, variance);
                job.variance_sums[n] += variance;
            }
        }
    }
};

} // namespace

void soften(const Output& estimates, const double* mse, int bits, double* doubt) {
    const AmplitudeAxis axis(bits);
    const std::size_t ports = estimates.ports.size(), width = 2 * estimates.subcarriers;
    std::vector<float> to_half_steps(width), sharpness(width), from_half_steps(width);
    for (std::size_t port = 0; port < ports; ++port) {
        for (std::size_t n = 0; n < width; ++n) {
            const double error = mse[n / 2 * ports + port];
            to_half_steps[n] = 1 / ((1 - error) * axis.half_step);
            sharpness[n] = 2 * axis.half_step * axis.half_step * (1 - error) / error;
            from_half_steps[n] = axis.real_only && n % 2 ? 0 : axis.half_step;
        }
        std::vector<float> sums(width);
        run_widest(Soften{reinterpret_cast<float*>(estimates.ports[port]), estimates.items, width,
                          static_cast<float>(axis.levels), to_half_steps.data(), sharpness.data(),
                          from_half_steps.data(), sums.data()});
        for (std::size_t n = 0; n < width; n += 2)
            doubt[n / 2 * ports + port] = axis.half_step * (from_half_steps[n] * sums[n] +
                                                            from_half_steps[n + 1] * sums[n + 1]);
    }
}

} // namespace gr::twrelay::dsp
