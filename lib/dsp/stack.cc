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

    template <std::size_t Lanes>
    [[gnu::always_inline]] void run() const {
        const std::size_t depth = left.depth, body = depth - depth % Lanes;
        for (std::size_t i = 0; i < left.rows; ++i)
            for (std::size_t j = 0; j < right.columns; ++j) {
                sum_products<Lanes>(i, j, 0, body);
                sum_products<1>(i, j, body, depth);
            }
    }

    template <std::size_t Lanes>
    [[gnu::always_inline]] void sum_products(std::size_t i, std::size_t j, std::size_t first,
                                             std::size_t last) const {
        typedef double Vector __attribute__((vector_size(8 * Lanes), aligned(8), may_alias));
        const std::size_t depth = left.depth, terms = left.columns;
        const std::size_t next_row = 2 * right.columns * depth;
        const double *const row = left.re(i, 0), *const column = right.re(0, j);
        double* const to = product.re(i, j);
        for (std::size_t k = first; k < last; k += Lanes) {
            Vector re{}, im{};
            for (std::size_t n = 0; n < terms; ++n) {
                const double *a = row + 2 * n * depth + k, *b = column + n * next_row + k;
                const Vector a_re = *(const Vector*)a, a_im = *(const Vector*)(a + depth);
                const Vector b_re = *(const Vector*)b, b_im = *(const Vector*)(b + depth);
                re += a_re * b_re - a_im * b_im;
                im += a_re * b_im + a_im * b_re;
            }
            *(Vector*)(to + k) = re;
            *(Vector*)(to + depth + k) = im;
        }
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
    Stack result = unset(columns, rows, depth);
    vectorised([&, count = depth]() TWRELAY_INLINE_LOOP {
        for (std::size_t i = 0; i < rows; ++i)
            for (std::size_t j = 0; j < columns; ++j) {
                const double* from = re(i, j);
                double* to = result.re(j, i);
#pragma GCC ivdep
                for (std::size_t k = 0; k < count; ++k) {
                    to[k] = from[k];
                    to[count + k] = -from[count + k];
                }
            }
    });
    return result;
}

Stack Stack::operator*(const Stack& other) const {
    if (!columns)
        return {rows, other.columns, depth};
    Stack product = unset(rows, other.columns, depth);
    run_widest(Multiply{*this, other, product});
    return product;
}

Stack& Stack::operator*=(double factor) {
    vectorised([factor, values = parts(), count = parts_.size()]() TWRELAY_INLINE_LOOP {
        for (std::size_t n = 0; n < count; ++n)
            values[n] *= factor;
    });
    return *this;
}

Stack Stack::column_block(std::size_t first, std::size_t count) const {
    Stack block = unset(rows, count, depth);
    for (std::size_t i = 0; i < rows && count; ++i)
        std::memcpy(block.re(i, 0), re(i, first), 2 * count * depth * sizeof(double));
    return block;
}

Stack& Stack::add(const Stack& block, double factor, std::size_t row, std::size_t column) {
    vectorised([&, factor, count = 2 * block.columns * depth]() TWRELAY_INLINE_LOOP {
        for (std::size_t i = 0; i < block.rows && count; ++i) {
            const double* from = block.re(i, 0);
            double* to = re(row + i, column);
            for (std::size_t n = 0; n < count; ++n)
                to[n] += factor * from[n];
        }
    });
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
    for (const Part part : parts_)
        sum += part.value * part.value;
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
            if (!(pivots.re(i, i)[k] > 0))
                result[k] = false;
    return result;
}

Stack mmse_weights(const Stack& channel, const Stack& noise_cov) {
    return (channel * channel.adjoint()).add(noise_cov).solve(channel).adjoint();
}

} // namespace gr::twrelay::dsp
