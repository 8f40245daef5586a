// A small complex matrix for each subcarrier, stored entry by entry so that plain loops vectorise.
#pragma once

#include <complex>
#include <vector>

namespace gr::twrelay::dsp {

class Stack {
public:
    Stack() = default;
    Stack(std::size_t row_count, std::size_t column_count, std::size_t subcarriers)
        : rows(row_count), columns(column_count), depth(subcarriers),
          parts_(2 * rows * columns * depth, 0.0) {}

    // For a caller that writes every entry.
    static Stack unset(std::size_t rows, std::size_t columns, std::size_t depth) {
        Stack stack;
        stack.rows = rows, stack.columns = columns, stack.depth = depth;
        stack.parts_.resize(2 * rows * columns * depth);
        return stack;
    }

    // From, and to, (subcarriers, rows, columns) in C order.
    template <class Real>
    Stack(std::size_t row_count, std::size_t column_count, std::size_t subcarriers,
          const std::complex<Real>* from)
        : Stack(unset(row_count, column_count, subcarriers)) {
        for (std::size_t k = 0; k < depth; ++k)
            for (std::size_t entry = 0; entry < rows * columns; ++entry, ++from) {
                re(0, entry)[k] = from->real();
                im(0, entry)[k] = from->imag();
            }
    }

    template <class Real>
    void write(std::complex<Real>* to) const {
        for (std::size_t k = 0; k < depth; ++k)
            for (std::size_t entry = 0; entry < rows * columns; ++entry)
                *to++ = std::complex<Real>(re(0, entry)[k], im(0, entry)[k]);
    }

    double* re(std::size_t i, std::size_t j) { return parts() + 2 * (i * columns + j) * depth; }
    double* im(std::size_t i, std::size_t j) { return re(i, j) + depth; }
    const double* re(std::size_t i, std::size_t j) const {
        return parts() + 2 * (i * columns + j) * depth;
    }
    const double* im(std::size_t i, std::size_t j) const { return re(i, j) + depth; }

    Stack adjoint() const;
    Stack operator*(const Stack& other) const;
    Stack& operator*=(double factor);
    Stack column_block(std::size_t first, std::size_t count) const;
    // Adds factor · block, with its first entry at (row, column).
    Stack& add(const Stack& block, double factor = 1, std::size_t row = 0, std::size_t column = 0);
    Stack& add_identity(double factor);
    double squared_norm() const;       // summed over the subcarriers
    std::vector<double> trace() const; // the real part, on each subcarrier

    // This⁻¹ · right, for Hermitian matrices that are positive semi-definite. Loading each diagonal
    // entry in proportion to itself keeps the result finite and free of units.
    Stack solve(Stack right) const;
    // For each subcarrier, whether its Hermitian matrix is positive definite.
    std::vector<bool> definite() const;

    std::size_t rows = 0, columns = 0, depth = 0;

private:
    struct Part { // unlike a double, it is not zeroed when a vector is resized
        Part() {}
        Part(double number) : value(number) {}
        double value;
    };

    double* parts() { return reinterpret_cast<double*>(parts_.data()); }
    const double* parts() const { return reinterpret_cast<const double*>(parts_.data()); }

    std::vector<Part> parts_;
};

// Fᴴ (F Fᴴ + C)⁻¹.
Stack mmse_weights(const Stack& channel, const Stack& noise_cov);

} // namespace gr::twrelay::dsp
