#include "expectation.h"

#include <cmath>

namespace gr::twrelay::estimation {
namespace {

using dsp::Stack;

constexpr double most_boost = 4; // of an EM step; more overshoots

// What the soft decisions lack of the true symbols' Gram matrix. Streams are decided one by one, so
// their errors are correlated as the decoder's are, to the extent that a decision follows its
// input. Leaving that out biases F at low SINR. `missing` receives that extent.
Stack posterior_covariance(const Decoder& decoder, const std::vector<double>& variance,
                           double unknown, double& missing) {
    const std::size_t d = decoder.weights.rows, depth = decoder.weights.depth;
    std::vector<double> loose(variance.size());
    for (std::size_t n = 0; n < loose.size(); ++n) {
        loose[n] = std::min(variance[n] / (unknown * decoder.mse[n] + 1e-300), 1.0);
        missing += loose[n] * decoder.mse[n];
    }
    missing /= decoder.total_mse();
    Stack posterior_cov(d, d, depth);
    for (std::size_t i = 0; i < d; ++i)
        std::copy_n(&variance[i * depth], depth, posterior_cov.re(i, i));
    // a + b − ab is right on average, but a firm stream beside a loose one can make the covariance,
    // and then C, indefinite. √(ab) cannot, so such a subcarrier moves towards that.
    std::vector<bool> definite(depth);
    for (const double caution : {0.0, 0.1, 0.25, 0.5, 1.0}) {
        for (std::size_t i = 0; i < d; ++i)
            for (std::size_t j = 0; j < d; ++j)
                for (std::size_t k = 0; k < depth && i != j; ++k) {
                    if (definite[k])
                        continue;
                    const double a = loose[i * depth + k], b = loose[j * depth + k];
                    const double safe = caution > 0 ? caution * std::sqrt(a * b) : 0;
                    const double share = unknown * ((1 - caution) * (a + b - a * b) + safe);
                    posterior_cov.re(i, j)[k] = share * decoder.error_cov.re(i, j)[k];
                    posterior_cov.im(i, j)[k] = share * decoder.error_cov.im(i, j)[k];
                }
        definite = posterior_cov.definite();
        if (std::find(definite.begin(), definite.end(), false) == definite.end())
            break;
    }
    return posterior_cov;
}

} // namespace

Expectation expect(Sums sums, const Decoder& decoder, const std::vector<double>& variance,
                   double unknown) {
    const std::size_t own = decoder.echo.columns, depth = decoder.weights.depth;
    double missing = 0;
    const Stack posterior_cov = posterior_covariance(decoder, variance, unknown, missing);
    const Stack unexplained = decoder.partner * posterior_cov;
    sums.gram.add(posterior_cov, 1, own, own);
    sums.cross_correlation.add(unexplained, -1, 0, own);
    sums.scatter.add(unexplained * decoder.partner.adjoint());

    Stack seen = decoder.weights * sums.cross_correlation; // by each stream
    for (std::size_t s = 0; s < seen.rows; ++s)
        for (std::size_t k = 0; k < depth; ++k) {
            const double mse = decoder.mse[s * depth + k];
            const double hidden = std::min(variance[s * depth + k] * (1 - mse) / mse, unknown);
            const double extra =
                sums.symbols / std::max(sums.symbols - hidden, sums.symbols / most_boost + 1e-300);
            for (std::size_t column = 0; column < seen.columns; ++column) {
                seen.re(s, column)[k] *= extra - 1;
                seen.im(s, column)[k] *= extra - 1;
            }
        }
    return {std::move(sums), decoder.partner * seen, missing};
}

} // namespace gr::twrelay::estimation
