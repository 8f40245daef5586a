// The direct solver for one size of link: where it starts, and when it tries again.
#pragma once

#include "cost.h"
#include "lbfgs.h"

#include <limits>
#include <random>

namespace gr::twrelay::design {

template <int N, int M, int D>
class Solver {
public:
    explicit Solver(const Shape& shape) : cost_(shape), search_(point_size(shape)) {
        point_.setZero(point_size(shape));
        best_ = scratch_ = point_;
    }

    void solve(const Links& links, const Given& given, const Designs& designs, std::size_t index) {
        const double* power = links.power + 3 * index;
        cost_.set_link(links, index);
        cost_.sources_fixed = given.sources_fixed;
        cost_.evaluations = 0;
        if (given.a[0])
            for (int i : {0, 1})
                load(cost_.a[i], given.a[i], index, cost_.streams[i], 1 / std::sqrt(power[i]));

        best_value_ = std::numeric_limits<double>::infinity();
        if (!given.ar || !solve_warm(given.ar, index))
            solve_cold();
        write(links, designs, index);
    }

private:
    using Point = typename Cost<N, M, D>::Point;
    using Relay = Matrix<M, M>;
    using Precoder = Matrix<N, D>;

    // Continues from an earlier design, and says whether the result can be trusted.
    bool solve_warm(const Complex* ar, std::size_t index) {
        Relay relay(cost_.m, cost_.m);
        load(relay, ar, index, cost_.m, 1);
        cost_.x(point_) = unit(relay);
        for (int i : {0, 1}) {
            cost_.b(point_, i) = cost_.a[i];
            // At t = 0 the gradient could never lower a source's power.
            cost_.t(point_, i) = std::sqrt(std::max(1 - cost_.a[i].squaredNorm(), 1e-5));
        }
        const double first = search_.begin(cost_, point_);
        if (!std::isfinite(first))
            return false;
        best_value_ = search_.descend(cost_, point_, 1e-4);
        best_ = point_;
        return first - best_value_ < 0.1 && !stream_is_off();
    }

    void solve_cold() {
        bool at_best = false;
        const int starts = cost_.d == 1 ? 2 : 1;
        for (int attempt = 0; attempt < starts; ++attempt) {
            set_cold_start(attempt);
            search_.begin(cost_, point_);
            const double value = search_.descend(cost_, point_, 1e-4);
            at_best = !(value > best_value_ - 1e-3);
            if (at_best) {
                best_ = point_;
                best_value_ = value;
            }
        }
        if (!at_best)
            cost_(best_, scratch_);
    }

    void set_cold_start(int attempt) {
        std::minstd_rand random(attempt + 1);
        const auto jitter = [&](auto& matrix, int cols, double size) {
            const auto draw = [&] { return size * (2.0 * random() / random.max() - 1); };
            for (int col = 0; col < cols; ++col)
                for (int row = 0; row < matrix.rows(); ++row)
                    matrix(row, col) += Complex{draw(), draw()};
        };
        const double size = attempt ? 2 : 0.05;
        for (int i : {0, 1}) {
            Precoder source = Precoder::Zero(cost_.n, cost_.d);
            for (int k = 0; k < cost_.streams[i]; ++k)
                source(k, k) = 1;
            jitter(source, cost_.streams[i], size);
            cost_.b(point_, i) = unit(source);
            cost_.t(point_, i) = 0.2;
        }
        Relay relay = Relay::Identity(cost_.m, cost_.m);
        jitter(relay, cost_.m, size);
        cost_.x(point_) = unit(relay);
    }

    // Whether some combination of streams is all but lost: E_i has an eigenvalue near 1.
    bool stream_is_off() const {
        for (int i : {0, 1}) {
            Matrix<D, D> error = cost_.error[i];
            for (int k = cost_.streams[1 - i]; k < cost_.d; ++k)
                error(k, k) = 0;
            for (int squaring = 0; squaring < 3; ++squaring)
                error = error * error;
            if (error.trace().real() > std::pow(0.9, 8))
                return true;
        }
        return false;
    }

    // Undoes the scaling of the channels.
    void write(const Links& links, const Designs& designs, std::size_t index) const {
        const double* power = links.power + 3 * index;
        const double* noise = links.noise + 3 * index;
        const double root_c = std::sqrt(cost_.relay_power);
        store(cost_.x(best_), designs.ar, index, cost_.m, cost_.m,
              std::sqrt(power[2]) / std::sqrt(noise[2]) / root_c);
        for (int i : {0, 1}) {
            const int own = cost_.streams[i], heard = cost_.streams[1 - i];
            store(cost_.a[i], designs.a[i], index, cost_.n, own, std::sqrt(power[i]));
            store(cost_.w[i], designs.w[i], index, heard, cost_.n, root_c / std::sqrt(noise[i]));
            for (int k = 0; k < heard; ++k)
                designs.mse[i][index * heard + k] = cost_.error[i](k, k).real();
        }
        designs.total_mse[index] = cost_.total_mse;
        designs.evaluations[index] = cost_.evaluations;
    }

    Cost<N, M, D> cost_;
    Lbfgs<Point> search_;
    Point point_, best_, scratch_;
    double best_value_ = 0;
};

} // namespace gr::twrelay::design
