// Limited-memory BFGS on one problem in each lane.
#pragma once

#include "../dsp/aligned_array.h"
#include "lanes.h"

namespace gr::twrelay::design {

// For problems whose variables are of order 1. So that no lane waits for another's line search,
// every evaluation gives a new direction. A trial that fails still teaches its curvature, and
// limits the length of the next step.
template <class Real>
class Lbfgs {
public:
    // Only the first `size` entries of a trial point move. That number is even.
    Lbfgs(int size, int point_size, double tolerance)
        : size_(size), point_size_(point_size), tolerance_(all_lanes<Real>(tolerance)),
          storage_((5 + 2 * memory) * size + point_size, Real(0.0f)) {
        Real* next = storage_.data();
        const auto take = [&] { return (next += size) - size; };
        point_ = take();
        gradient_ = take();
        direction_ = take();
        trial_gradient = take();
        weights = take();
        for (Pair& pair : pairs_)
            pair = {take(), take(), Real(0.0f), Real(0.0f)};
        trial = next;
        for (int k = 0; k < size; ++k)
            weights[k] = Real(1);
    }

    // Gives a lane a new problem.
    void begin(std::size_t lane, const double* point) {
        set_lane(trial, lane, point, point_size_);
        set_lane(evaluations_, lane, 0);
    }

    // Takes the value at `trial`, and chooses the next trial. Says whether any lane has finished;
    // such a lane then idles until `begin`.
    [[gnu::noinline]] bool advance(const Real& value) {
        const Mask<Real> fresh = evaluations_ == Real(0.0f), idle = evaluations_ < Real(0.0f);
        const Mask<Real> accepted = fresh | (value <= value_ + all_lanes<Real>(1e-4) * expected_);
        remember(fresh, accepted);

        // The minimum of a parabola through what is known; the comparison also discards a NaN.
        const Real half = all_lanes<Real>(0.5), tenth = all_lanes<Real>(0.1);
        const Real fraction = -half * expected_ / (value - value_ - expected_);
        const Real shorter = step_ * select(fraction > tenth, min(fraction, half), tenth);
        const Real reach = select(accepted, all_lanes<Real>(longest_step), shorter);

        const Real faded = all_lanes<Real>(fading) * progress_ + (value_ - value);
        progress_ = select(fresh, Real(0.0f), select(accepted, faded, progress_));
        steps_ = select(fresh, Real(0.0f), select(accepted, steps_ + Real(1), steps_));
        first_value_ = select(fresh, value, first_value_);
        value_ = select(accepted, value, value_);
        evaluations_ += Real(1);

        const auto [slope, norm] = choose_direction();
        // The first steps know no curvature, and underrate what is left to gain.
        const Real enough = select(steps_ < Real(2), tenth * tolerance_, tolerance_);
        const Mask<Real> converged = accepted & (progress_ - slope < enough);
        const Mask<Real> can_go_on = (slope < Real(0.0f)) &
                                     (reach > all_lanes<Real>(shortest_step)) &
                                     (evaluations_ < Real(max_evaluations));
        const Mask<Real> stops = idle | converged | ~can_go_on;

        const Real length = select(stops, Real(0.0f), min(Real(1), reach / norm));
        step_ = length * norm;
        expected_ = length * slope;
        for (int k = 0, size = size_; k < size; ++k)
            trial[k] = point_[k] + length * direction_[k];

        spent_ = select(stops & ~idle, evaluations_, Real(0.0f));
        converged_ = select(converged, Real(1), Real(0.0f));
        evaluations_ = select(stops, Real(-1), evaluations_);
        return any(stops & ~idle);
    }

    // Of a lane that the last `advance` finished; the count is 0 for any other.
    int evaluations(std::size_t lane) const { return static_cast<int>(get_lane(spent_, lane)); }
    bool converged(std::size_t lane) const { return get_lane(converged_, lane) != 0; }
    double first_value(std::size_t lane) const { return get_lane(first_value_, lane); }
    double value(std::size_t lane) const { return get_lane(value_, lane); }
    void get_point(std::size_t lane, double* to) const { get_lane(point_, lane, to, size_); }

    Real* trial;
    // The caller fills these in at the trial point. `weights` is roughly the inverse Hessian.
    Real *trial_gradient, *weights;

private:
    static constexpr int memory = 6, max_evaluations = 1200;
    static constexpr double first_scale = 0.2, longest_step = 0.5, fading = 0.6;
    static constexpr double shortest_step = sizeof(Scalar<Real>) == 4 ? 1e-6 : 1e-12;

    struct Pair {
        Real *step, *change;    // of the point and of the gradient; always finite
        Real inverse_curvature; // 0 where the pair is not to be used
        Real weight;
    };

    struct Direction {
        Real slope, norm;
    };

    // Replaces the oldest pair, and moves to the trial point where it is accepted.
    void remember(const Mask<Real> fresh, const Mask<Real> accepted) {
        newest_ = (newest_ + 1) % memory;
        Pair& pair = pairs_[newest_];
        Real *const steps = pair.step, *const changes = pair.change;
        Real *const point = point_, *const gradient = gradient_;
        const Real *const to = trial, *const to_gradient = trial_gradient, *const weight = weights;
        Real curvature(0.0f), spread(0.0f);
        for (int k = 0, size = size_; k < size; ++k) {
            const Real step = to[k] - point[k], change = to_gradient[k] - gradient[k];
            curvature += step * change;
            spread += change * weight[k] * change;
            point[k] = select(accepted, to[k], point[k]);
            gradient[k] = select(accepted, to_gradient[k], gradient[k]);
            steps[k] = step;
            changes[k] = change;
        }
        const Mask<Real> finite = (curvature + spread) * Real(0.0f) == Real(0.0f);
        if (!all(finite)) // a NaN would outlive its problem
            for (int k = 0; k < size_; ++k) {
                steps[k] = select(finite, steps[k], Real(0.0f));
                changes[k] = select(finite, changes[k], Real(0.0f));
            }

        const Mask<Real> convex = finite & (curvature > all_lanes<Real>(1e-10) * spread);
        pair.inverse_curvature = select(convex, Real(1) / curvature, Real(0.0f));
        // Where it is concave, as when leaving a saddle, the model's steps are too short.
        scale_ = select(convex, curvature / spread, select(accepted, Real(3) * scale_, scale_));
        scale_ = select(fresh, all_lanes<Real>(first_scale), scale_);
        for (Pair& each : pairs_)
            each.inverse_curvature = select(fresh, Real(0.0f), each.inverse_curvature);
    }

    // Sets the direction to `entry(k)`, and returns its product with `next` from the same pass.
    template <class Function>
    [[gnu::always_inline]] Real update(const Real* next, Function entry) {
        Real* const direction = direction_;
        Real even(0.0f), odd(0.0f);
        for (int k = 0, size = size_; k < size; k += 2) {
            const Real first = entry(k), second = entry(k + 1);
            even += first * next[k];
            odd += second * next[k + 1];
            direction[k] = first;
            direction[k + 1] = second;
        }
        return even + odd;
    }

    // The two-loop recursion.
    Direction choose_direction() {
        const auto aged = [&](int age) -> Pair& {
            return pairs_[(newest_ + memory - age) % memory];
        };
        const auto over_curvature = [](const Pair& pair, const Real& product) {
            const Real& inverse = pair.inverse_curvature;
            return select(inverse > Real(0.0f), inverse * product, Real(0.0f));
        };
        const Real *const d = direction_, *const gradient = gradient_, *const diagonal = weights;
        Real product = update(aged(0).step, [=](int k) { return -gradient[k]; });
        for (int age = 0; age < memory; ++age) {
            const Real weight = aged(age).weight = over_curvature(aged(age), product);
            const Real *const change = aged(age).change, scale = scale_;
            if (age + 1 < memory)
                product =
                    update(aged(age + 1).step, [=](int k) { return d[k] - weight * change[k]; });
            else
                product = update(change, [=](int k) {
                    return (d[k] - weight * change[k]) * (scale * diagonal[k]);
                });
        }
        for (int age = memory - 1; age >= 0; --age) {
            const Real weight = aged(age).weight - over_curvature(aged(age), product);
            const Real* const step = aged(age).step;
            product = update(age ? aged(age - 1).change : gradient,
                             [=](int k) { return d[k] + weight * step[k]; });
        }
        return {product, sqrt(dot(d, d, size_))};
    }

    const int size_, point_size_;
    const Real tolerance_;
    dsp::AlignedArray<Real> storage_;
    Real *point_, *gradient_, *direction_;
    Pair pairs_[memory];
    int newest_ = 0;

    Real evaluations_ = Real(-1); // negative in an idle lane
    Real steps_ = Real(0.0f), spent_ = Real(0.0f), converged_ = Real(0.0f);
    Real first_value_ = Real(0.0f), value_ = Real(0.0f), scale_ = Real(0.0f);
    Real progress_ = Real(0.0f); // a sum of the latest decreases, in which older ones fade
    Real step_ = Real(0.0f),
         expected_ = Real(0.0f); // the trial's distance, and its change of value to first order
};

} // namespace gr::twrelay::design
