#include "span.h"

#include "../dsp/simd.h"

#include <Eigen/QR>

namespace gr::twrelay::design {
namespace {

using Eigen::Dynamic;
using Tall = Eigen::Matrix<Complex, Dynamic, Dynamic, Eigen::ColMajor, max_relay_antennas,
                           max_fixed_relay_antennas>;
using Rows = Eigen::Matrix<Complex, Dynamic, Dynamic, Eigen::RowMajor>;
using Columns = Eigen::Matrix<Complex, Dynamic, Dynamic>;

int dimensions(const Shape& shape) {
    return shape.source_antennas[0] + shape.source_antennas[1];
}

// 0 is U, and 1 is V.
Eigen::Map<const Columns> basis(const Shape& shape, const double* span, int which) {
    const int m = shape.relay_antennas, r = dimensions(shape);
    return {reinterpret_cast<const Complex*>(span) + which * m * r, m, r};
}

// Writes the thin Q of `stack` = Q R, and leaves R in the stack's first rows. Householder's Q is
// orthonormal at any rank, but his squares need columns of about unit size.
void factorise(Tall& stack, Complex* to) {
    const int m = stack.rows(), r = stack.cols();
    double sizes[max_fixed_relay_antennas];
    for (int col = 0; col < r; ++col) {
        Eigen::Map<Eigen::ArrayXd> parts(reinterpret_cast<double*>(&stack(0, col)), 2 * m);
        sizes[col] = std::max(parts.abs().maxCoeff(), 1e-300);
        parts *= 1 / sizes[col];
    }
    const Eigen::HouseholderQR<Tall> qr(stack);
    Eigen::Map<Columns> q(to, m, r);
    q.setIdentity();
    qr.householderQ().applyThisOnTheLeft(q);
    stack = qr.matrixQR();
    for (int col = 0; col < r; ++col) {
        stack.col(col).head(col + 1) *= sizes[col];
        stack.col(col).tail(m - col - 1).setZero();
    }
}

// Row `i` of the result is Σ_k left(i, k) conj(column k of `right`). Nearly all of a large relay's
// time would go here, at the vector width that Eigen is built for.
struct OuterProducts {
    const Complex *left, *right; // (M, r), by columns
    Complex* to;
    int m, r;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        // conj(z) and j conj(z), so that a row is a real combination of real vectors.
        double terms[2 * max_fixed_relay_antennas][2 * max_relay_antennas];
        for (int k = 0; k < r; ++k)
            for (int col = 0; col < m; ++col) {
                const Complex z = right[k * m + col];
                terms[2 * k][2 * col] = terms[2 * k + 1][2 * col + 1] = z.real();
                terms[2 * k][2 * col + 1] = -z.imag();
                terms[2 * k + 1][2 * col] = z.imag();
            }
        for (int row = 0; row < m; ++row) {
            double* __restrict const sums = reinterpret_cast<double*>(to + row * m);
            std::fill_n(sums, 2 * m, 0.0);
            for (int k = 0; k < r; ++k) {
                const double re = left[k * m + row].real(), im = left[k * m + row].imag();
                for (int part = 0, parts = 2 * m; part < parts; ++part)
                    sums[part] += re * terms[2 * k][part] + im * terms[2 * k + 1][part];
            }
        }
    }
};

} // namespace

void reduce_channels(const Shape& shape, std::array<const Complex*, 2>& h,
                     std::array<const Complex*, 2>& g, double* span, Complex* reduced) {
    const int m = shape.relay_antennas, r = dimensions(shape);
    const auto [n1, n2] = shape.source_antennas;
    const auto keep = [&](const auto& channel) {
        Eigen::Map<Rows>(reduced, channel.rows(), channel.cols()) = channel;
        return std::exchange(reduced, reduced + channel.size());
    };
    Complex* const bases = reinterpret_cast<Complex*>(span);
    using Channel = Eigen::Map<const Rows>;

    Tall stack(m, r);
    stack << Channel(h[0], m, n1), Channel(h[1], m, n2);
    factorise(stack, bases);
    h = {keep(stack.block(0, 0, r, n1)), keep(stack.block(0, n1, r, n2))};

    stack << Channel(g[1], n2, m).adjoint(), Channel(g[0], n1, m).adjoint();
    factorise(stack, bases + m * r);
    g = {keep(stack.block(0, n2, r, n1).adjoint()), keep(stack.block(0, 0, r, n2).adjoint())};
}

void reduce_relay(const Shape& shape, const double* span, const Complex* ar, double* x) {
    const int m = shape.relay_antennas, r = dimensions(shape);
    const Tall heard = Eigen::Map<const Rows>(ar, m, m).lazyProduct(basis(shape, span, 0));
    Eigen::Map<Columns>(reinterpret_cast<Complex*>(x), r, r) =
        basis(shape, span, 1).adjoint().lazyProduct(heard);
}

void expand_relay(const Shape& shape, const double* span, const double* x, double gain,
                  Complex* ar) {
    const int m = shape.relay_antennas, r = dimensions(shape);
    const Eigen::Map<const Columns> relay(reinterpret_cast<const Complex*>(x), r, r);
    Tall sent = basis(shape, span, 1).lazyProduct(relay);
    sent *= gain;
    dsp::run_widest(OuterProducts{sent.data(), basis(shape, span, 0).data(), ar, m, r});
}

} // namespace gr::twrelay::design
