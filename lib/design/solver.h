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

    // The first three are differences of the cost, so about relative changes of Total-MSE.
    static constexpr double tolerance = 2e-4;
    static constexpr double worth_a_jump = 1e-3; // from one design to an unrelated one
    static constexpr double stale_gain = 0.1;    // a start this poor was for another channel
    static constexpr int max_cold_starts = 4;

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
        best_value_ = search_.descend(cost_, point_, tolerance);
        best_ = point_;
        return first - best_value_ < stale_gain && !power_is_stuck() && !stream_is_off(0) &&
               !stream_is_off(1);
    }

    void solve_cold() {
        // A relay with spare antennas has long, shallow valleys, which look like convergence.
        const double enough = cost_.m > cost_.n ? tolerance / 4 : tolerance;
        bool at_best = false;
        for (int attempt = 0; attempt < max_cold_starts; ++attempt) {
            set_cold_start(attempt);
            search_.begin(cost_, point_);
            const double value = search_.descend(cost_, point_, enough);
            at_best = value < best_value_ - worth_a_jump || !std::isfinite(best_value_);
            if (at_best) {
                best_ = point_;
                best_value_ = value;
            }
            if (!stream_is_wasted(0) && !stream_is_wasted(1))
                break;
        }
        if (!at_best)
            cost_(best_, scratch_);
    }

    // Identities first, then scattered points. Even the first is nudged, because a structured
    // channel can put a saddle exactly there.
    void set_cold_start(int attempt) {
        std::minstd_rand random(attempt + 1);
        const double spread = attempt == 0 ? 0.05 : 2;
        const auto draw = [&] { return spread * (2.0 * random() / random.max() - 1); };
        const auto fill = [&](auto&& matrix, int cols) {
            matrix.setZero();
            for (int col = 0; col < cols; ++col)
                for (int row = 0; row < matrix.rows(); ++row)
                    matrix(row, col) = Complex{(row == col) + draw(), draw()};
            if (cols > 0)
                matrix *= 1 / matrix.norm();
        };
        fill(cost_.x(point_), cost_.m);
        for (int i : {0, 1}) {
            const double power = starting_power(i);
            fill(cost_.b(point_, i), cost_.streams[i]);
            cost_.b(point_, i) *= std::sqrt(power);
            cost_.t(point_, i) = std::sqrt(1.04 - power);
        }
    }

    // The best share of its limit for source i if all channels were scalars. From full power, a
    // source that drowns its partner at the relay would get the partner switched off.
    double starting_power(int i) const {
        if (cost_.streams[1 - i] == 0)
            return 1;
        const auto snr = [&](const auto& channel) {
            return channel.squaredNorm() / (cost_.n * cost_.d);
        };
        const double own = snr(cost_.h[i]), partner = 1 + snr(cost_.h[1 - i]);
        const double to_self = 1 + snr(cost_.g[i]), to_partner = 1 + snr(cost_.g[1 - i]);
        const double wanted = std::sqrt((1 + partner / to_partner) * partner * to_self);
        return wanted < own ? wanted / own : 1;
    }

    // Whether a source would gain by lowering its power, which descent is slow to do from the
    // limit.
    bool power_is_stuck() const {
        return !cost_.sources_fixed &&
               std::max(cost_.by_amplitude[0], cost_.by_amplitude[1]) > 0.03;
    }

    // Whether source i all but loses some combination of streams: E_i has an eigenvalue above
    // about 0.9. Descent cannot undo that, since source and relay would have to move together.
    bool stream_is_off(int i) const {
        Matrix<D, D> power = cost_.error[i];
        for (int spare = cost_.streams[1 - i]; spare < cost_.d; ++spare)
            power(spare, spare) = 0;
        for (int squaring = 0; squaring < 3; ++squaring)
            power = power * power;
        return power.trace().real() > 0.43; // 0.9⁸
    }

    // Whether a stream to source i is off although each hop alone could carry them all.
    bool stream_is_wasted(int i) const {
        if (!stream_is_off(i))
            return false;
        const int streams = cost_.streams[1 - i];
        const auto hop_mse = [&](const Matrix<N, N>& gram) {
            return streams * inverse_cholesky(gram, streams).squaredNorm() - (cost_.n - streams);
        };
        const auto& h = cost_.h[1 - i];
        const auto& g = cost_.g[i];
        return std::max(hop_mse(h.adjoint() * h), hop_mse(g * g.adjoint())) < 0.25;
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
