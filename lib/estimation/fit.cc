#include "passes.h"

#include <numeric>

namespace gr::twrelay::estimation {
namespace {

using dsp::Stack;

constexpr double most_boost = 4; // of an EM step; more overshoots

// Half of each subcarrier's matrix, and a quarter of each neighbour's.
Stack smoothed(const Stack& stack) {
    Stack result = stack;
    const std::size_t last = stack.depth - 1;
    const auto smooth = [last](const double* from, double* to) {
        for (std::size_t k = 0; k <= last; ++k)
            to[k] = 0.5 * from[k] + 0.25 * (from[k ? k - 1 : 1] + from[k < last ? k + 1 : k - 1]);
    };
    for (std::size_t i = 0; i < stack.rows && last; ++i)
        for (std::size_t j = 0; j < stack.columns; ++j) {
            smooth(stack.re(i, j), result.re(i, j));
            smooth(stack.im(i, j), result.im(i, j));
        }
    return result;
}

class Fitter {
public:
    explicit Fitter(const Frame& frame)
        : frame_(frame), passes_(frame), own_(frame.own.ports.size()),
          d_(frame.pilots.ports.size()), k_(frame.received.subcarriers),
          channels_(frame.received.ports.size(), own_ + d_, k_),
          open_(double(std::count(frame.mask, frame.mask + frame.received.items * k_, 0)) / k_) {}

    void fit_pilots() {
        const std::size_t count = frame_.pilot_symbols, n = channels_.rows;
        Sums sums = passes_.sum(channels_, count);
        channels_.add(
            sums.gram.add_identity(1e-12).solve(sums.cross_correlation.adjoint()).adjoint());
        // A covariance from so few samples is nearly singular, so it is shrunk towards white noise.
        Stack noise_cov = passes_.sum(channels_, count).scatter;
        const double spare = count - channels_.columns;
        for (std::size_t k = 0; k < k_; ++k) {
            double trace = 0;
            for (std::size_t a = 0; a < n; ++a)
                trace += noise_cov.re(a, a)[k];
            for (std::size_t a = 0; a < n; ++a)
                noise_cov.re(a, a)[k] += trace / spare;
        }
        adopt(std::move(noise_cov *= 1 / (spare + n)));
    }

    // Decisions on QAM are wrong, and sure of it, while the phase is off by one symbol's step. So
    // the phases first follow only the echo and the pilots, which are then fitted without their
    // drift.
    void find_phases() {
        if (!is_delicate())
            return;
        passes_.decide(fit_, weights_, Passes::Pass::gaussian);
        fit_pilots();
    }

    // Returns the share of the MSE that all further rounds promise to gain.
    double em_round() {
        double missing = 0;
        auto variance = passes_.decide(fit_, weights_, Passes::Pass::tracking);
        // Loose decisions hold the phases that they were made with, and would pull F back there.
        if (is_delicate())
            variance = passes_.decide(fit_, weights_, Passes::Pass::holding);
        const Stack posterior_cov = posterior_covariance(variance, missing);
        // Correcting the last fit from its residual keeps single precision enough at any SNR.
        Sums sums = passes_.sum(channels_, frame_.received.items);
        const Stack unexplained = fit_.partner * posterior_cov;
        sums.gram.add(posterior_cov, 1, own_, own_).add_identity(1e-12);
        const Stack cross_correlation =
            sums.cross_correlation.add(unexplained, -1, 0, own_).adjoint();
        const Stack step = sums.gram.solve(cross_correlation).adjoint();
        sums.scatter.add(unexplained * fit_.partner.adjoint()).add(step * cross_correlation, -1);

        const double before = total_mse();
        const double moved = (weights_ * step.column_block(own_, d_)).squared_norm() / before;
        channels_.add(step).add(fit_.partner * boosted(weights_ * step, variance));
        adopt(std::move(sums.scatter *= 1.0 / (frame_.received.items - channels_.columns)));
        // Each round leaves the share of the error that the unknown symbols hide.
        const double left = missing / (1.05 - missing);
        const double surprise = total_mse() / before - 1; // a wrong C misleads the soft bits
        return (moved + 4 * surprise * surprise) * left * left;
    }

    Fit finish(const dsp::Output& rotated, const dsp::Output& rotated_own) {
        passes_.write_rotated(rotated, rotated_own);
        return std::move(fit_);
    }

private:
    bool is_delicate() const { return frame_.phase_noise > 0 && frame_.bits > 2; }

    double total_mse() const { return std::accumulate(fit_.mse.begin(), fit_.mse.end(), 0.0); }

    // EM steps as if the decisions were known, which is too short by the share of the information
    // that they lack. Given a step as the decoder sees it, returns what Newton's would add.
    Stack boosted(Stack step, const std::vector<double>& variance) const {
        const double symbols = frame_.received.items;
        for (std::size_t s = 0; s < d_; ++s)
            for (std::size_t k = 0; k < k_; ++k) {
                const double mse = fit_.mse[s * k_ + k];
                const double hidden = std::min(variance[s * k_ + k] * (1 - mse) / mse, open_);
                const double extra = std::min(symbols / (symbols - hidden), most_boost) - 1;
                for (std::size_t column = 0; column < step.columns; ++column) {
                    step.re(s, column)[k] *= extra;
                    step.im(s, column)[k] *= extra;
                }
            }
        return step;
    }

    void adopt(Stack noise_cov) {
        fit_.echo = channels_.column_block(0, own_);
        fit_.partner = channels_.column_block(own_, d_);
        fit_.noise_cov = frame_.smooth_noise ? smoothed(noise_cov) : std::move(noise_cov);
        weights_ = dsp::mmse_weights(fit_.partner, fit_.noise_cov);
        error_cov_ = weights_ * fit_.partner;
        (error_cov_ *= -1).add_identity(1);
        fit_.mse.resize(d_ * k_);
        for (std::size_t s = 0; s < d_; ++s)
            for (std::size_t k = 0; k < k_; ++k) // written so that NaN counts as no signal
                fit_.mse[s * k_ + k] = std::max(std::min(1 - 1e-6, error_cov_.re(s, s)[k]), 1e-9);
    }

    // What the soft decisions lack of the true symbols' Gram matrix. Streams are decided one by
    // one, so their errors are correlated as the decoder's are, to the extent that a decision
    // follows its input. Leaving that out biases F at low SINR. `missing` receives that extent.
    Stack posterior_covariance(const std::vector<double>& variance, double& missing) const {
        std::vector<double> loose(variance.size());
        for (std::size_t n = 0; n < loose.size(); ++n) {
            loose[n] = std::min(variance[n] / (open_ * fit_.mse[n]), 1.0);
            missing += loose[n] * fit_.mse[n];
        }
        missing /= total_mse();
        Stack posterior_cov(d_, d_, k_);
        // a + b − ab is right on average, but a firm stream beside a loose one can make the
        // covariance, and then C, indefinite. √(ab) cannot, so such a subcarrier moves towards
        // that.
        std::vector<bool> definite(k_);
        for (const double caution : {0.0, 0.1, 0.25, 0.5, 1.0}) {
            for (std::size_t k = 0; k < k_; ++k)
                for (std::size_t i = 0; i < d_ && !definite[k]; ++i)
                    for (std::size_t j = 0; j < d_; ++j) {
                        const double a = loose[i * k_ + k], b = loose[j * k_ + k];
                        const double share =
                            open_ * ((1 - caution) * (a + b - a * b) + caution * std::sqrt(a * b));
                        posterior_cov.re(i, j)[k] =
                            i == j ? variance[i * k_ + k] : share * error_cov_.re(i, j)[k];
                        posterior_cov.im(i, j)[k] = i == j ? 0 : share * error_cov_.im(i, j)[k];
                    }
            definite = posterior_cov.definite();
            if (std::find(definite.begin(), definite.end(), false) == definite.end())
                break;
        }
        return posterior_cov;
    }

    const Frame& frame_;
    Passes passes_;
    const std::size_t own_, d_, k_;
    Stack channels_;    // (E F)
    const double open_; // unknown symbols on a subcarrier
    Fit fit_;
    Stack weights_, error_cov_;
};

} // namespace

Fit fit(const Frame& frame, const Effort& effort, const dsp::Output& rotated,
        const dsp::Output& rotated_own) {
    Fitter fitter(frame);
    fitter.fit_pilots();
    fitter.find_phases();
    for (int round = 0; round < effort.most_rounds; ++round)
        if (!(fitter.em_round() > effort.settled))
            break;
    return fitter.finish(rotated, rotated_own);
}

} // namespace gr::twrelay::estimation
