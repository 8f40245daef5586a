#include "trajectory.h"

#include <cmath>

namespace gr::twrelay::estimation {
namespace {

using dsp::Stack;

// Two hops of Jakes fading give B₂ this much of the squared speed.
constexpr double bend = 0.6;
constexpr double significance = 5;  // standard deviations
constexpr double least_loss = 0.15; // of the noise, to a still fit; less is not worth following

// The mean power of an entry, on each subcarrier.
std::vector<double> powers(const Stack& stack) {
    std::vector<double> sums(stack.depth);
    const double entries = stack.rows * stack.columns;
    for (std::size_t i = 0; i < stack.rows; ++i)
        for (std::size_t j = 0; j < stack.columns; ++j)
            for (std::size_t k = 0; k < stack.depth; ++k)
                sums[k] += std::norm(std::complex(stack.re(i, j)[k], stack.im(i, j)[k])) / entries;
    return sums;
}

} // namespace

Trajectory::Trajectory(const Decoder& start, std::size_t symbols, double speed)
    : symbols_(symbols), terms_(speed > 0 ? 3 : 1), streams_(start.channels.columns), speed_(speed),
      coefficients_(start.channels.rows, terms_ * streams_, start.channels.depth) {
    coefficients_.add(start.channels);
    restart(start);
}

Trajectory::Shapes Trajectory::shapes(Span span) const {
    const double time = double(span.first + span.last) / symbols_ - 1;
    return {1, time, time * time - 1.0 / 3};
}

Stack Trajectory::term(std::size_t index) const {
    return coefficients_.column_block(index * streams_, streams_);
}

Stack Trajectory::at(Span span) const {
    Stack channels = term(0);
    for (std::size_t p = 1; p < terms_; ++p)
        channels.add(term(p), shapes(span)[p]);
    return channels;
}

void Trajectory::restart(const Decoder& mean) {
    const std::size_t n = coefficients_.rows, size = coefficients_.columns;
    gram_ = Stack(size, size, coefficients_.depth);
    gradient_ = Stack(2 * n, size, coefficients_.depth);
    penalty_ = Stack(n, n, coefficients_.depth);
    if (moves()) {
        speed_ = std::max(speed_ / 2, term(1).squared_norm() / (term(0).squared_norm() + 1e-300));
        const std::vector<double> signal = powers(mean.channels), noise = mean.noise_cov.trace();
        for (std::size_t column = streams_; column < size; ++column) {
            const double share = column < 2 * streams_ ? speed_ : bend * speed_ * speed_;
            for (std::size_t k = 0; k < gram_.depth; ++k)
                gram_.re(column, column)[k] = noise[k] / (n * share * signal[k] + 1e-200);
        }
        const Stack pull = coefficients_ * gram_;
        gradient_.add(pull, -1);
        penalty_ = pull * coefficients_.adjoint();
    }
    gram_.add_identity(1e-12);
}

void Trajectory::add(Span span, const Expectation& expectation) {
    const Shapes shape = shapes(span);
    for (std::size_t p = 0; p < terms_; ++p) {
        for (std::size_t q = 0; q < terms_; ++q)
            gram_.add(expectation.sums.gram, shape[p] * shape[q], p * streams_, q * streams_);
        gradient_.add(expectation.sums.cross_correlation, shape[p], 0, p * streams_);
        gradient_.add(expectation.boost, shape[p], coefficients_.rows, p * streams_);
    }
}

Trajectory::Step Trajectory::step() {
    const std::size_t n = coefficients_.rows;
    const Stack right = gradient_.adjoint(), both = gram_.solve(right);
    const Stack change = both.column_block(0, n).adjoint();
    coefficients_.add(change).add(both.column_block(n, n).adjoint());
    gradient_ *= 0;
    return {change.column_block(0, streams_),
            (change * right.column_block(0, n)).add(penalty_, -1)};
}

bool halves_differ(const Sums& early, const Sums& late) {
    if (!(std::min(early.symbols, late.symbols) >= 4))
        return false;
    Stack apart = late.cross_correlation;
    (apart *= 1 / late.symbols).add(early.cross_correlation, -1 / early.symbols);
    const std::vector<double> change = powers(apart);
    const std::vector<double> scatter = Stack(early.scatter).add(late.scatter).trace();
    const double by_noise = 1 / (early.symbols * late.symbols * apart.rows);
    double ratio = 0;
    for (std::size_t k = 0; k < apart.depth; ++k)
        ratio += change[k] / (by_noise * scatter[k] + 1e-300) / apart.depth;
    return ratio > 1 + significance / std::sqrt(apart.depth * apart.rows * apart.columns);
}

double measure_speed(const Stack& scatter, double pilots, double distance, const Decoder& decoder,
                     double error) {
    const auto total = [](const Stack& stack) {
        const std::vector<double> trace = stack.trace();
        return std::accumulate(trace.begin(), trace.end(), 0.0);
    };
    const double noise = total(decoder.noise_cov);
    const double moved = (total(scatter) / pilots - (1 + error) * noise) / (distance * distance);
    if (!(moved / 3 > least_loss * noise))
        return 0;
    return std::min(moved / decoder.channels.squared_norm(), 1.0);
}

} // namespace gr::twrelay::estimation
