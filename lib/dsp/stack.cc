#include "simd.h"

#include <gnuradio/twrelay/dsp/stack.h>

#include <cmath>

namespace gr::twrelay::dsp {
namespace {

// to += sign · a · b, for entries whose imaginary parts follow their real ones.
[[gnu::always_inline]] inline void add_product(double* to, const double* a, const double* b,
                                               double sign, std::size_t depth) {
#pragma GCC ivdep
    for (std::size_t k = 0; k < depth; ++k) {
        to[k] += sign * (a[k] * b[k] - a[depth + k] * b[depth + k]);
        to[depth + k] += sign * (a[k] * b[depth + k] + a[depth + k] * b[k]);
    }
}

struct Multiply {
    const Stack &left, &right;
    Stack& product;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        for (std::size_t i = 0; i < left.rows; ++i)
            for (std::size_t j = 0; j < right.columns; ++j)
                for (std::size_t n = 0; n < left.columns; ++n)
                    add_product(product.re(i, j), left.re(i, n), right.re(n, j), 1, left.depth);
    }
};

// Gauss–Jordan. A positive definite matrix needs no pivoting.
struct Eliminate {
    Stack &matrix, &right;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        const std::size_t size = matrix.rows, depth = matrix.depth;
        for (std::size_t p = 0; p < size; ++p) {
            double* pivot = matrix.re(p, p);
            for (std::size_t k = 0; k < depth; ++k)
                pivot[k] = std::fabs(pivot[k]) > 1e-305 ? 1 / pivot[k] : 0;
            for (std::size_t j = p + 1; j < size + right.columns; ++j) {
                double* entry = at(p, j);
#pragma GCC ivdep
                for (std::size_t k = 0; k < depth; ++k) {
                    entry[k] *= pivot[k];
                    entry[depth + k] *= pivot[k];
                }
                for (std::size_t i = 0; i < size; ++i)
                    if (i != p)
                        add_product(at(i, j), matrix.re(i, p), entry, -1, depth);
            }
        }
    }

    [[gnu::always_inline]] double* at(std::size_t i, std::size_t j) const {
        return j < matrix.columns ? matrix.re(i, j) : right.re(i, j - matrix.columns);
    }
};

} // namespace

Stack Stack::adjoint() const {
    Stack result(columns, rows, depth);
    for (std::size_t i = 0; i < rows; ++i)
        for (std::size_t j = 0; j < columns; ++j) {
            const double* from = re(i, j);
            double* to = result.re(j, i);
            for (std::size_t k = 0; k < depth; ++k) {
                to[k] = from[k];
                to[depth + k] = -from[depth + k];
            }
        }
    return result;
}

Stack Stack::operator*(const Stack& other) const {
    Stack product(rows, other.columns, depth);
    run_widest(Multiply{*this, other, product});
    return product;
}

Stack& Stack::operator*=(double factor) {
    for (double& part : parts_)
        part *= factor;
    return *this;
}

Stack Stack::column_block(std::size_t first, std::size_t count) const {
    Stack block(rows, count, depth);
    for (std::size_t i = 0; i < rows && count; ++i)
        std::memcpy(block.re(i, 0), re(i, first), 2 * count * depth * sizeof(double));
    return block;
}

Stack& Stack::add(const Stack& block, double factor, std::size_t row, std::size_t column) {
    for (std::size_t i = 0; i < block.rows && block.columns; ++i) {
        const double* from = block.re(i, 0);
        double* to = re(row + i, column);
        for (std::size_t n = 0; n < 2 * block.columns * depth; ++n)
            to[n] += factor * from[n];
    }
    return *this;
}

Stack& Stack::add_identity(double factor) {
    for (std::size_t i = 0; i < rows; ++i)
        for (std::size_t k = 0; k < depth; ++k)
            re(i, i)[k] += factor;
    return *this;
}

double Stack::squared_norm() const {
    double sum = 0;
    for (double part : parts_)
        sum += part * part;
    return sum;
}

std::vector<double> Stack::trace() const {
    std::vector<double> sums(depth);
    for (std::size_t i = 0; i < rows; ++i)
        for (std::size_t k = 0; k < depth; ++k)
            sums[k] += re(i, i)[k];
    return sums;
}

Stack Stack::solve(Stack right) const {
    Stack loaded = *this;
    for (std::size_t i = 0; i < rows; ++i)
        for (std::size_t k = 0; k < depth; ++k) {
            double& power = loaded.re(i, i)[k];
            power += std::fabs(power) > 1e-290 ? 1e-14 * std::fabs(power) : 1;
        }
    run_widest(Eliminate{loaded, right});
    return right;
}

std::vector<bool> Stack::definite() const {
    Stack pivots = *this, nothing(rows, 0, depth);
    run_widest(Eliminate{pivots, nothing});
    std::vector<bool> result(depth, true);
    for (std::size_t i = 0; i < rows; ++i)
        for (std::size_t k = 0; k < depth; ++k)
            result[k] = result[k] && pivots.re(i, i)[k] > 0;
    return result;
}

Stack mmse_weights(const Stack& channel, const Stack& noise_cov) {
    return (channel * channel.adjoint()).add(noise_cov).solve(channel).adjoint();
}

} // namespace gr::twrelay::dsp
