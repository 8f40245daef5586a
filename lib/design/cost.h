// Total-MSE as a smooth function without constraints, and its gradient.
#pragma once

#include "matrices.h"

namespace gr::twrelay::design {

// Both precoders get this many columns. Spare ones are zero, and so is their gradient.
inline int padded_streams(const Shape& shape) {
    return std::max({shape.streams[0], shape.streams[1], 1});
}

// The channels are scaled so that every power limit and noise power is 1. A point holds X (M × M),
// B_1 and B_2 (N × D), column by column as (real, imaginary) pairs, then t_1 and t_2:
//
//   A_i = B_i / √(‖B_i‖² + t_i²),   A_r = X / √c,   c = Tr(X R_x Xᴴ).
//
// With MMSE decoders and Total-MSE J, the cost is log(J / (d_1 + d_2 − J)). Its differences are
// relative changes of J at high SNR, and of what the link achieves at low SNR.
template <int N, int M, int D>
class Cost {
public:
    static constexpr int size = N == Eigen::Dynamic ? Eigen::Dynamic : 2 * M * M + 4 * N * D + 2;
    using Point = Eigen::Matrix<double, size, 1>;
    using Relay = Matrix<M, M>;
    using Precoder = Matrix<N, D>;

    explicit Cost(const Shape& shape)
        : n(shape.source_antennas), m(shape.relay_antennas), d(padded_streams(shape)),
          streams(shape.streams) {
        for (int i : {0, 1}) {
            h[i].resize(m, n);
            g[i].resize(n, m);
            a[i].resize(n, d);
        }
    }

    void set_link(const Links& links, std::size_t index) {
        const double* power = links.power + 3 * index;
        const double* noise = links.noise + 3 * index;
        for (int i : {0, 1}) {
            load(h[i], links.h[i], index, n, std::sqrt(power[i]) / std::sqrt(noise[2]));
            load(g[i], links.g[i], index, m, std::sqrt(power[2]) / std::sqrt(noise[i]));
        }
    }

    // The parts of a point, or of a gradient.
    template <class P>
    auto x(P& point) const {
        return view<Relay>(point.data(), m, m);
    }
    template <class P>
    auto b(P& point, int i) const {
        return view<Precoder>(point.data() + 2 * (m * m + i * n * d), n, d);
    }
    template <class P>
    static auto& t(P& point, int i) {
        return point.data()[point.size() - 2 + i];
    }

    double operator()(const Point& point, Point& gradient) {
        ++evaluations;
        const Relay relay = x(point);
        std::array<double, 2> shrink{};
        std::array<Matrix<M, D>, 2> received, forwarded; // S_i = H_i A_i, and X S_i
        relay_power = relay.squaredNorm();
        for (int i : {0, 1}) {
            if (!sources_fixed) {
                const double norm = b(point, i).squaredNorm() + t(point, i) * t(point, i);
                shrink[i] = 1 / std::sqrt(norm);
                a[i] = b(point, i) * shrink[i];
            }
            received[i].noalias() = h[i] * a[i];
            forwarded[i].noalias() = relay * received[i];
            relay_power += forwarded[i].squaredNorm();
        }

        std::array<Matrix<D, M>, 2> u; // U_i = W_i G_i
        double achieved = tiny, mu = 0;
        total_mse = 0;
        for (int i : {0, 1}) {
            const Matrix<N, M> through = g[i] * relay;
            const Matrix<N, D> partner = through * received[1 - i];
            const auto whiten =
                inverse_cholesky<Matrix<N, N>>(through * through.adjoint(), relay_power);
            const Matrix<N, D> white = whiten * partner;
            error[i] = shifted_inverse<Matrix<D, D>>(white.adjoint() * white, 1);
            const Matrix<D, N> filter = error[i] * white.adjoint();
            w[i].noalias() = filter * whiten;
            u[i].noalias() = w[i] * g[i];
            mu += w[i].squaredNorm();
            // Tr(I − E), without the cancellation that would lose it at low SNR.
            achieved += std::abs(filter.transpose().cwiseProduct(white).sum().real());
            for (int k = 0; k < streams[1 - i]; ++k)
                total_mse += error[i](k, k).real();
        }

        // The derivative by a real and an imaginary part is twice that by the conjugate.
        const double slope = 2 / (total_mse + tiny) + 2 / achieved;
        Relay by_relay = mu * relay;
        for (int i : {0, 1}) {
            const int j = 1 - i;
            Matrix<M, D> by_forwarded = mu * forwarded[j];
            by_forwarded.noalias() -= u[i].adjoint() * error[i];
            const Matrix<D, M> noise_path = u[i] * relay;
            by_relay.noalias() += u[i].adjoint() * noise_path;
            by_relay.noalias() += by_forwarded * received[j].adjoint();
            if (sources_fixed) {
                b(gradient, j).setZero();
                t(gradient, j) = 0;
                continue;
            }
            const Matrix<M, D> by_received = relay.adjoint() * by_forwarded;
            const Precoder by_source = h[j].adjoint() * by_received;
            const double radial = a[j].conjugate().cwiseProduct(by_source).sum().real();
            by_amplitude[j] = slope * radial;
            b(gradient, j) = (slope * shrink[j]) * (by_source - radial * a[j]);
            t(gradient, j) = -slope * radial * shrink[j] * shrink[j] * t(point, j);
        }
        x(gradient) = slope * by_relay;
        return std::log((total_mse + tiny) / achieved);
    }

    // Multiplies by a guess at the inverse Hessian: a source that has backed off needs finer steps.
    void precondition(const Point& point, Point& vector) const {
        for (int i : {0, 1}) {
            const double weight = b(point, i).squaredNorm();
            b(vector, i) *= weight;
            t(vector, i) *= weight + t(point, i) * t(point, i);
        }
    }

    const int n, m, d;
    const std::array<int, 2> streams;
    std::array<Matrix<M, N>, 2> h;
    std::array<Matrix<N, M>, 2> g;
    bool sources_fixed = false; // then `a` is an input, and B_i and t_i are not read
    int evaluations = 0;

    // At the last point evaluated. The decoder for A_r is √c W_i.
    std::array<Precoder, 2> a;
    std::array<Matrix<D, N>, 2> w;
    std::array<Matrix<D, D>, 2> error; // E_i, the error covariance at source i
    double relay_power = 0;            // c
    double total_mse = 0;
    std::array<double, 2> by_amplitude{}; // the derivative of the cost by log ‖A_i‖

private:
    static constexpr double tiny = 1e-150; // keeps the cost of a dead link finite

    template <class Part>
    static auto view(double* data, int rows, int cols) {
        return Eigen::Map<Part>(reinterpret_cast<Complex*>(data), rows, cols);
    }
    template <class Part>
    static auto view(const double* data, int rows, int cols) {
        return Eigen::Map<const Part>(reinterpret_cast<const Complex*>(data), rows, cols);
    }
};

} // namespace gr::twrelay::design
