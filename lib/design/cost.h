// The objective as a smooth function without constraints, and its gradient.
#pragma once

#include "engine.h"
#include "matrices.h"

namespace gr::twrelay::design {

// The channels are scaled so that every power limit and noise power is 1. A point holds X (M × M),
// B_1 and B_2 (N × D), column by column as (real, imaginary) pairs, then t_1 and t_2:
//
//   A_i = B_i / √(‖B_i‖² + t_i²),   A_r = X / √c,   c = Tr(X R_x Xᴴ).
//
// With fixed sources A_i = B_i, and only X has a gradient.
//
// With MMSE decoders and Total-MSE J, the cost is log(J / (d_1 + d_2 − J)). Its differences are
// relative changes of J at high SNR, and of what the link achieves at low SNR. Weights go into
// both sums. For the rate, J / (d_1 + d_2) becomes the weighted geometric mean of the eigenvalues
// of E_1 and E_2, so one tolerance serves all objectives.
//
// Their gradients differ only by a weight Ω_i = K_iᴴ K_i on the errors: w_i I, or w_i E_i⁻¹ for the
// rate. So K_i E_i and K_i W_i take the place of E_i and W_i, and the rest stays.
template <class Real, int N, int M, int D>
class Cost {
public:
    template <int Rows, int Cols>
    using Mat = Matrix<Real, Rows, Cols>;

    explicit Cost(const Layout& sizes) : layout(sizes), n(sizes.n), m(sizes.m), d(sizes.d) {}

    View<Real, M, N> h(const Real* link, int i) const { return {link + i * 2 * m * n, m, n}; }
    View<Real, N, M> g(const Real* link, int i) const { return {link + (2 + i) * 2 * m * n, n, m}; }

    // Unless it is `Weighted`, this is the cost of Total-MSE, whatever the layout's objective.
    template <bool Weighted>
    [[gnu::flatten]] Real evaluate(const Real* link, const Real* point) {
        const View<Real, M, M> relay{point, m, m};
        relay_power = dot(point, point, 2 * m * m) + tiny();
        for (int i = 0; i < 2; ++i) {
            if (layout.streams[i] == 0)
                continue;
            const Real *b = point + b_at(i), &t = point[t_at(i)];
            shrink_[i] = Real(1);
            if (!layout.sources_fixed) {
                b_power_[i] = dot(b, b, 2 * n * d);
                shrink_[i] /= sqrt(b_power_[i] + t * t);
            }
            a[i].set_scaled(b, shrink_[i]);
            received[i].set_product(h(link, i), a[i].view());
            forwarded_[i].set_product(relay, received[i].view());
            relay_power += squared_norm(forwarded_[i]);
        }

        const bool by_rate = Weighted && layout.by_rate;
        Real achieved = tiny();
        total_mse = Real(0.0f);
        for (int i = 0; i < 2; ++i) {
            if (layout.streams[1 - i] == 0)
                continue;
            Mat<N, M> through(n, m);
            Mat<N, D> partner(n, d), white(n, d), filter(n, d);
            Mat<N, N> whiten(n, n);
            Mat<D, D> root(d, d);
            through.set_product(g(link, i), relay);
            partner.set_product(g(link, i), forwarded_[1 - i].view());
            set_inverse_cholesky(whiten, through.view(), relay_power);
            white.set_product(whiten.view(), partner.view());
            Real sinr[D < 0 ? -D : D]; // of each stream, were they decoded one after the other
            set_inverse_cholesky(root, white.adjoint(), Real(1), by_rate ? sinr : nullptr);
            const Real weight = all_lanes<Real>(Weighted ? layout.weights[i] : 1);
            if (by_rate) { // E_i = rootᴴ root
                error[i].set_scaled(root.parts, sqrt(weight));
                for (int k = 0; k < layout.streams[1 - i]; ++k)
                    achieved += weight * log1p(sinr[k]);
            } else {
                error[i].set_gram(root.adjoint());
                for (int k = 0; k < layout.streams[1 - i]; ++k)
                    total_mse += weight * error[i](k, k).re;
                if constexpr (Weighted)
                    error[i].set_scaled(error[i].parts, sqrt(weight));
            }
            filter.set_product(white.view(), error[i].adjoint());
            w[i].set_product(filter.adjoint(), whiten.view());
            if (!by_rate) // Tr(I − E), without the cancellation that would lose it at low SNR
                achieved += sqrt(weight) * abs(dot(filter.parts, white.parts, white.size()));
        }

        // The derivative by a real and an imaginary part is twice that by the conjugate.
        if (!by_rate) {
            slope_ = Real(2) / (total_mse + tiny()) + Real(2) / achieved;
            return log((total_mse + tiny()) / achieved);
        }
        const Real streams = all_lanes<Real>(layout.weights[0] * layout.streams[1] +
                                             layout.weights[1] * layout.streams[0]);
        const Real nats = achieved / streams;
        // expm1 casts to an integer, which is undefined for an idle lane's NaN. 1 − e⁻⁴⁰ is 1.
        const Real gained = -expm1(-select(nats < Real(40), nats, Real(40)));
        slope_ = Real(2) / (streams * gained);
        return -nats - log(gained);
    }

    Real evaluate_objective(const Real* link, const Real* point) {
        return layout.is_weighted ? evaluate<true>(link, point) : evaluate<false>(link, point);
    }

    // At the point just evaluated. The entries of a silent source are left as they are.
    [[gnu::flatten]] void differentiate(const Real* link, const Real* point, Real* gradient) {
        const View<Real, M, M> relay{point, m, m};
        const Real slope = slope_;
        Real mu(0.0f);
        for (int i = 0; i < 2; ++i)
            if (layout.streams[1 - i] > 0)
                mu += squared_norm(w[i]);

        Mat<M, M> by_relay(m, m);
        by_relay.set_scaled(point, mu);
        for (int j = 0; j < 2; ++j) {
            if (layout.streams[j] == 0)
                continue;
            const int i = 1 - j;
            Mat<D, M> u(d, m), noise_path(d, m); // U_i = W_i G_i, and U_i X
            Mat<M, D> by_forwarded(m, d), by_received(m, d);
            u.set_product(w[i].view(), g(link, i));
            noise_path.set_product(u.view(), relay);
            by_forwarded.set_scaled(forwarded_[j].parts, mu);
            by_forwarded.subtract_product(u.adjoint(), error[i].view());
            by_relay.add_product(u.adjoint(), noise_path.view());
            by_relay.add_product(by_forwarded.view(), received[j].adjoint());
            if (layout.sources_fixed)
                continue;
            Mat<N, D> by_source(n, d);
            by_received.set_product(relay.adjoint(), by_forwarded.view());
            by_source.set_product(h(link, j).adjoint(), by_received.view());
            const Real radial = dot(a[j].parts, by_source.parts, a[j].size());
            const Real gain = slope * shrink_[j];
            by_amplitude[j] = slope * radial;
            for (int k = 0; k < a[j].size(); ++k)
                gradient[b_at(j) + k] = gain * (by_source.parts[k] - radial * a[j].parts[k]);
            gradient[t_at(j)] = -gain * radial * shrink_[j] * point[t_at(j)];
        }
        for (int k = 0; k < by_relay.size(); ++k)
            gradient[k] = slope * by_relay.parts[k];
    }

    // A guess at the inverse Hessian's diagonal at the point just evaluated, where it is not 1:
    // a source that has backed off needs finer steps.
    void precondition(const Real* point, Real* weights) const {
        for (int i = 0; i < 2; ++i) {
            if (layout.sources_fixed || layout.streams[i] == 0)
                continue;
            for (int k = 0; k < a[i].size(); ++k)
                weights[b_at(i) + k] = b_power_[i];
            weights[t_at(i)] = b_power_[i] + point[t_at(i)] * point[t_at(i)];
        }
    }

    const Layout layout;
    const Extent<N> n;
    const Extent<M> m;
    const Extent<D> d;

    // At the last point evaluated, for sources that are not silent. The decoder for A_r is √c W_i.
    // After a weighted evaluation, `w` and `error` are multiplied by K_i.
    Mat<N, D> a[2]{{n, d}, {n, d}};
    Mat<M, D> received[2]{{m, d}, {m, d}}; // S_i = H_i A_i
    Mat<D, N> w[2]{{d, n}, {d, n}};
    Mat<D, D> error[2]{{d, d}, {d, d}}; // E_i, the error covariance at source i
    Real relay_power;                   // c
    Real total_mse;
    Real by_amplitude[2]{Real(0.0f), Real(0.0f)}; // the derivative of the cost by log ‖A_i‖

private:
    // Keeps the cost of a dead link finite.
    static Real tiny() { return all_lanes<Real>(sizeof(Scalar<Real>) == 4 ? 1e-30 : 1e-150); }

    int b_at(int i) const { return 2 * (m * m + i * n * d); }
    int t_at(int i) const { return b_at(2) + i; }

    Mat<M, D> forwarded_[2]{{m, d}, {m, d}}; // X S_i
    Real b_power_[2], shrink_[2], slope_;
};

} // namespace gr::twrelay::design
