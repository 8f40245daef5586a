// Signs that a descent has ended somewhere poor. Each reads the point that `cost` last evaluated.
#pragma once

#include "cost.h"

namespace gr::twrelay::design {

// Whether a source would gain by lowering its power, which descent is slow to do from the limit.
template <class Real, int N, int M, int D>
Mask<Real> power_is_stuck(const Cost<Real, N, M, D>& cost) {
    return max(cost.by_amplitude[0], cost.by_amplitude[1]) > Real(0.03);
}

// Whether source i all but loses some combination of streams: E_i has an eigenvalue above about
// 0.9. Descent cannot undo that, since source and relay would have to move together.
template <class Real, int N, int M, int D>
Mask<Real> stream_is_off(const Cost<Real, N, M, D>& cost, int i) {
    Matrix<Real, D, D> square(cost.d, cost.d), fourth(cost.d, cost.d);
    square.set_gram(cost.error[i].view());
    for (int spare = cost.layout.streams[1 - i]; spare < cost.d; ++spare)
        square.set(spare, spare, Entry<Real>::zero());
    fourth.set_gram(square.view());
    return squared_norm(fourth) > Real(0.43); // Tr E⁸ against 0.9⁸
}

// The MSE of the streams to source i over the worse of the two hops alone.
template <class Real, int N, int M, int D>
Real worse_hop_mse(const Cost<Real, N, M, D>& cost, const Real* link, int i) {
    const int streams = cost.layout.streams[1 - i];
    const auto hop_mse = [&](const auto& channel) {
        Matrix<Real, N, N> root(cost.n, cost.n);
        set_inverse_cholesky(root, channel, all_lanes<Real>(streams));
        return all_lanes<Real>(streams) * squared_norm(root) - all_lanes<Real>(cost.n - streams);
    };
    Real uplink_mse;
    if (cost.layout.sources_fixed) { // then the precoder is part of the hop
        Matrix<Real, D, D> root(cost.d, cost.d);
        set_inverse_cholesky(root, cost.received[1 - i].adjoint(), Real(1));
        uplink_mse = squared_norm(root) - all_lanes<Real>(cost.d - streams);
    } else {
        uplink_mse = hop_mse(cost.h(link, 1 - i).adjoint());
    }
    return max(uplink_mse, hop_mse(cost.g(link, i)));
}

} // namespace gr::twrelay::design
