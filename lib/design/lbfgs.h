// Limited-memory BFGS with a backtracking line search.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>

namespace gr::twrelay::design {

// For problems whose variables are of order 1, and whose inverse Hessian is roughly what
// `cost.precondition(point, vector)` applies. It allocates only when constructed.
template <class Vector>
class Lbfgs {
public:
    explicit Lbfgs(Eigen::Index size) {
        for (Vector* vector : {&gradient_, &trial_, &trial_gradient_, &direction_})
            vector->setZero(size);
        for (Pair& pair : pairs_) {
            pair.step.setZero(size);
            pair.change.setZero(size);
        }
    }

    // Starts a search. `cost(point, gradient)` returns the value and fills in the gradient.
    template <class Function>
    double begin(Function& cost, const Vector& point) {
        stored_ = 0;
        scale_ = first_scale;
        return value_ = cost(point, gradient_);
    }

    // Moves the point given to begin() downhill, until progress falls below `tolerance`, and
    // returns its value. The last call of `cost` is at the final point.
    template <class Function>
    double descend(Function& cost, Vector& point, double tolerance) {
        double progress = 0; // a sum of the latest decreases, in which older ones fade
        for (int iteration = 0; iteration < max_iterations; ++iteration) {
            choose_direction(cost, point);
            const double slope = gradient_.dot(direction_);
            // The first steps know no curvature, and underrate what is left to gain.
            if (!(slope < 0) || progress - slope < (iteration < 2 ? 0.1 : 1) * tolerance)
                break;
            const double before = value_;
            if (!search_line(cost, point, slope)) {
                cost(point, gradient_);
                break;
            }
            remember(cost, point);
            point = trial_;
            gradient_ = trial_gradient_;
            progress = fading * progress + before - value_;
        }
        return value_;
    }

private:
    static constexpr int memory = 6, max_iterations = 1000, max_backtracks = 20;
    static constexpr double first_scale = 0.2, longest_step = 0.5, fading = 0.6;

    struct Pair {
        Vector step, change; // of the point and of the gradient
        double inverse_curvature = 0, weight = 0;
    };

    // The two-loop recursion.
    template <class Function>
    void choose_direction(const Function& cost, const Vector& point) {
        const int oldest = std::max(stored_ - memory, 0);
        direction_ = -gradient_;
        for (int k = stored_ - 1; k >= oldest; --k) {
            Pair& pair = pairs_[k % memory];
            pair.weight = pair.inverse_curvature * pair.step.dot(direction_);
            direction_ -= pair.weight * pair.change;
        }
        cost.precondition(point, direction_);
        direction_ *= scale_;
        for (int k = oldest; k < stored_; ++k) {
            const Pair& pair = pairs_[k % memory];
            const double back = pair.inverse_curvature * pair.change.dot(direction_);
            direction_ += (pair.weight - back) * pair.step;
        }
    }

    // Leaves a point of sufficient decrease in trial_, if it finds one.
    template <class Function>
    bool search_line(Function& cost, const Vector& point, double slope) {
        double length = std::min(1.0, longest_step / direction_.norm());
        for (int attempt = 0; attempt < max_backtracks; ++attempt) {
            trial_ = point + length * direction_;
            const double value = cost(trial_, trial_gradient_);
            if (value <= value_ + 1e-4 * length * slope) {
                value_ = value;
                return true;
            }
            // The minimum of a parabola through what is known; fmax also discards a NaN.
            const double fraction = -0.5 * slope * length / (value - value_ - slope * length);
            length *= std::min(std::fmax(fraction, 0.1), 0.5);
        }
        return false;
    }

    template <class Function>
    void remember(const Function& cost, const Vector& point) {
        const double curvature = (trial_ - point).dot(trial_gradient_ - gradient_);
        direction_ = trial_gradient_ - gradient_;
        cost.precondition(trial_, direction_);
        const double change = direction_.dot(trial_gradient_ - gradient_);
        if (!(curvature > 1e-10 * change)) {
            // Concave here, as when leaving a saddle: the model is wrong, and its steps too short.
            scale_ *= 3;
            return;
        }
        Pair& pair = pairs_[stored_++ % memory];
        pair.step = trial_ - point;
        pair.change = trial_gradient_ - gradient_;
        pair.inverse_curvature = 1 / curvature;
        scale_ = curvature / change;
    }

    std::array<Pair, memory> pairs_;
    Vector gradient_, trial_, trial_gradient_, direction_;
    double value_ = 0, scale_ = 0;
    int stored_ = 0;
};

} // namespace gr::twrelay::design
