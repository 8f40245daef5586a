#include "amplitude_axis.h"
#include "phase_pair.h"
#include "rows.h"
#include "simd.h"

#include <gnuradio/twrelay/dsp/decisions.h>

namespace gr::twrelay::dsp {
namespace {

Sample phasor(double angle) {
    return std::polar(1.0f, float(std::remainder(angle, 2 * M_PI)));
}

[[gnu::always_inline]] inline void turn(Sample* to, const Sample* from, Sample factor,
                                        std::size_t count) {
    const float* x = reinterpret_cast<const float*>(from);
    float* y = reinterpret_cast<float*>(to);
#pragma GCC ivdep
    for (std::size_t n = 0; n < 2 * count; n += 2) {
        const float re = x[n], im = x[n + 1];
        y[n] = re * factor.real() - im * factor.imag();
        y[n + 1] = re * factor.imag() + im * factor.real();
    }
}

// Adds up a row of `Rows`, and clears it.
[[gnu::always_inline]] inline double drain(float* row, std::size_t width) {
    float lanes[Rows::multiple] = {};
    for (std::size_t k = 0; k < width; k += Rows::multiple)
        for (std::size_t lane = 0; lane < Rows::multiple; ++lane) {
            lanes[lane] += row[k + lane];
            row[k + lane] = 0;
        }
    return ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) +
           ((lanes[4] + lanes[5]) + (lanes[6] + lanes[7]));
}

// Works through a frame, one OFDM symbol at a time.
class Decider {
public:
    Decider(const FrameModel& model, const Input& heard, const Input& own, const Pilots& pilots,
            const Output& turned, const Output& symbols)
        : heard_(heard), own_(own), pilots_(pilots), turned_(turned), symbols_(symbols),
          axis_(model.bits), k_(heard.subcarriers), n_(heard.ports.size()),
          d_own_(own.ports.size()), d_(pilots.values.ports.size()),
          minus_echo_(model.echo, n_ * d_own_, k_, -1),
          minus_partner_(model.partner, n_ * d_, k_, -1), weights_(model.weights, d_ * n_, k_),
          matched_(model.echo_matched, d_own_ * n_, k_), rest_(n_, k_), sent_(d_own_, k_),
          estimates_(d_, k_), means_(d_, k_), unexplained_(d_own_, k_), scales_(d_, k_),
          doubt_(d_, k_), sums_(2, k_) {
        for (std::size_t k = 0; k < k_; ++k) {
            for (std::size_t s = 0; s < d_; ++s) {
                const double mse = model.mse[k * d_ + s];
                scales_.re(s)[k] = 1 / ((1 - mse) * axis_.half_step);
                scales_.im(s)[k] = (1 - mse) / mse; // SINR
            }
            for (std::size_t s = 0; s < d_own_; ++s)
                for (std::size_t a = 0; a < n_; ++a)
                    echo_curvature_ += 2 * std::real(model.echo_matched[(k * d_own_ + s) * n_ + a] *
                                                     model.echo[(k * n_ + a) * d_own_ + s]);
        }
    }

    [[gnu::always_inline]] void take(std::size_t t, PhasePair* phases) {
        const std::size_t at = t * k_;
        PhasePair::Pair phase = phases ? phases->expected(t) : PhasePair::Pair::Zero();
        Sample back = phasor(-phase[1]), ahead = phasor(phase[0] - phase[1]);
        for (std::size_t a = 0; a < n_; ++a)
            rest_.load(a, heard_.ports[a] + at, back);
        for (std::size_t s = 0; s < d_own_; ++s)
            sent_.load(s, own_.ports[s] + at, ahead);
        rest_.product(minus_echo_, sent_, n_, d_own_, true);
        estimates_.product(weights_, rest_, d_, n_, false);
        float* is_pilot = sums_.im(1);
        std::copy_n(pilots_.mask + at, k_, is_pilot);
        for (std::size_t s = 0; s < d_; ++s) {
            means_.load(s, pilots_.values.ports[s] + at, 1);
            soften(s, is_pilot);
            means_.store(s, symbols_.ports[d_own_ + s] + at);
        }
        if (phases) {
            const std::size_t width = sums_.width;
            const PhasePair::Pair slope(echo_slope(), 2 * drain(sums_.re(0), width));
            phase = phases->update(t, slope, {echo_curvature_, 2 * drain(sums_.im(0), width)});
            back = phasor(-phase[1]), ahead = phasor(phase[0] - phase[1]);
        }
        for (std::size_t a = 0; a < n_; ++a)
            turn(turned_.ports[a] + at, heard_.ports[a] + at, back, k_);
        for (std::size_t s = 0; s < d_own_; ++s)
            turn(symbols_.ports[s] + at, own_.ports[s] + at, ahead, k_);
    }

    void write_doubt(double* doubt) {
        for (std::size_t k = 0; k < k_; ++k)
            for (std::size_t s = 0; s < d_; ++s)
                doubt[k * d_ + s] = doubt_.re(s)[k];
    }

private:
    // Replaces the means of the cells that are no pilots, and adds up what all say of the phase.
    [[gnu::always_inline]] void soften(std::size_t s, const float* is_pilot) {
        const float *z_re = estimates_.re(s), *z_im = estimates_.im(s);
        const float *to_half_steps = scales_.re(s), *sinr = scales_.im(s);
        float *re = means_.re(s), *im = means_.im(s), *doubt = doubt_.re(s);
        float *slope = sums_.re(0), *curvature = sums_.im(0);
        const float step = axis_.half_step, step_im = axis_.real_only ? 0 : step;
        const float levels = axis_.levels;
#pragma GCC ivdep
        for (std::size_t k = 0, width = sums_.width; k < width; ++k) {
            const float sharpness = 2 * step * step * sinr[k], open = 1 - is_pilot[k];
            float open_re, open_im;
            const float soft_re =
                soft_amplitude(z_re[k] * to_half_steps[k], sharpness, levels, open_re);
            const float soft_im =
                soft_amplitude(z_im[k] * to_half_steps[k], sharpness, levels, open_im);
            re[k] = is_pilot[k] * re[k] + open * step * soft_re;
            im[k] = is_pilot[k] * im[k] + open * step_im * soft_im;
            doubt[k] += open * (step * step * open_re + step_im * step_im * open_im);
            slope[k] += (sinr[k] + 1) * (re[k] * z_im[k] - im[k] * z_re[k]);
            curvature[k] += sinr[k] * (re[k] * re[k] + im[k] * im[k]);
        }
    }

    [[gnu::always_inline]] double echo_slope() {
        rest_.product(minus_partner_, means_, n_, d_, true);
        unexplained_.product(matched_, rest_, d_own_, n_, false);
        float* sum = sums_.re(1);
        for (std::size_t s = 0; s < d_own_; ++s) {
            const float *re = sent_.re(s), *im = sent_.im(s);
            const float *left_re = unexplained_.re(s), *left_im = unexplained_.im(s);
#pragma GCC ivdep
            for (std::size_t k = 0, width = sums_.width; k < width; ++k)
                sum[k] += re[k] * left_im[k] - im[k] * left_re[k];
        }
        return 2 * drain(sum, sums_.width);
    }

    const Input &heard_, &own_;
    const Pilots& pilots_;
    const Output &turned_, &symbols_;
    const AmplitudeAxis axis_;
    const std::size_t k_, n_, d_own_, d_;
    Rows minus_echo_, minus_partner_, weights_, matched_;
    Rows rest_, sent_, estimates_, means_, unexplained_;
    Rows scales_, doubt_, sums_; // pairs of real rows
    double echo_curvature_ = 0;
};

struct Decide {
    Decider& decider;
    std::size_t symbols;
    PhasePair* phases;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        for (std::size_t t = 0; t < symbols; ++t)
            decider.take(t, phases);
    }
};

} // namespace

void decide(const FrameModel& model, const Input& heard, const Input& own, const Pilots& pilots,
            bool first_pass, double* phases, const Output& turned, const Output& symbols,
            double* doubt) {
    Decider decider(model, heard, own, pilots, turned, symbols);
    PhasePair pair(phases, heard.items, model.phase_noise, first_pass);
    const bool tracking = model.phase_noise > 0 && heard.items > 1;
    run_widest(Decide{decider, heard.items, tracking ? &pair : nullptr});
    decider.write_doubt(doubt);
}

} // namespace gr::twrelay::dsp
