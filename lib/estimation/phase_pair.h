// The phases of the echo and of the partner, which wander mostly together: they share the relay's
// oscillators and the receiver's, and differ by the two transmitters'.
#pragma once

#include <Eigen/Dense>

namespace gr::twrelay::estimation {

class PhasePair {
public:
    using Pair = Eigen::Vector2d; // own, partner

    // `covariance` is the filter's, (2, 2), which lets a first pass go on where another stopped.
    PhasePair(double* phases, std::size_t symbols, double* covariance, double step_variance,
              bool first_pass)
        : phases_(phases, 2, symbols), filtered_(covariance), first_pass_(first_pass) {
        constexpr double shared = 0.7;
        step_ << 1, shared, shared, 1;
        step_ *= step_variance;
        between_neighbours_ = 2 * step_.inverse();
    }

    Pair expected(Eigen::Index t) const {
        if (!first_pass_)
            return phases_.col(t);
        return t ? Pair(phases_.col(t - 1)) : Pair::Zero();
    }

    // From the slope and the curvature of the log-likelihood at the expected phases.
    Pair update(Eigen::Index t, const Pair& slope, const Pair& curvature) {
        const Pair around = expected(t);
        Pair gradient = slope;
        Eigen::Matrix2d precision;
        if (first_pass_) {
            precision = (t ? Eigen::Matrix2d(filtered_ + step_) : step_).inverse();
        } else {
            const Eigen::Index before = t ? t - 1 : 1;
            const Eigen::Index after = t + 1 < phases_.cols() ? t + 1 : before;
            precision = between_neighbours_;
            gradient += precision * ((phases_.col(before) + phases_.col(after)) / 2 - around);
        }
        precision.diagonal() += curvature;
        const Eigen::Matrix2d covariance = precision.inverse();
        if (first_pass_)
            filtered_ = covariance;
        const Pair change = covariance * gradient;
        constexpr double largest = 0.5; // beyond this the slope says little
        return phases_.col(t) = change.allFinite()
                                    ? Pair(around + change.cwiseMax(-largest).cwiseMin(largest))
                                    : around;
    }

private:
    Eigen::Map<Eigen::Matrix2Xd> phases_;
    Eigen::Map<Eigen::Matrix2d> filtered_;
    bool first_pass_;
    Eigen::Matrix2d step_, between_neighbours_;
};

} // namespace gr::twrelay::estimation
