// Small complex matrices whose sizes are fixed at compile time or Eigen::Dynamic.
#pragma once

#include <gnuradio/twrelay/design/direct.h>

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace gr::twrelay::design {

constexpr int capacity(int size) {
    return size == Eigen::Dynamic ? max_antennas : size;
}

// Never on the heap, whatever its size.
template <int Rows, int Cols>
using Matrix =
    Eigen::Matrix<Complex, Rows, Cols, Rows == 1 && Cols != 1 ? Eigen::RowMajor : Eigen::ColMajor,
                  capacity(Rows), capacity(Cols)>;

// L⁻¹ for L Lᴴ = gram + shift I, where gram is positive semi-definite. No true pivot is below
// `shift`, so holding them there keeps the result finite when rounding swamps the shift.
// Eigen's LLT cannot do that, and is several times slower at these sizes.
template <class Square>
Square inverse_cholesky(Square gram, double shift) {
    const Eigen::Index size = gram.rows();
    Square inverse = Square::Zero(size, size);
    for (Eigen::Index row = 0; row < size; ++row) {
        double pivot = gram(row, row).real();
        const double least = 1e-15 * pivot;
        for (Eigen::Index col = 0; col < row; ++col) {
            Complex entry = gram(row, col);
            for (Eigen::Index k = 0; k < col; ++k)
                entry -= gram(row, k) * std::conj(gram(col, k));
            gram(row, col) = entry * inverse(col, col).real();
            pivot -= std::norm(gram(row, col));
        }
        const double scale = 1 / std::sqrt(std::max(pivot, least) + shift);
        inverse(row, row) = scale;
        for (Eigen::Index col = 0; col < row; ++col) {
            Complex entry = 0;
            for (Eigen::Index k = col; k < row; ++k)
                entry -= gram(row, k) * inverse(k, col);
            inverse(row, col) = entry * scale;
        }
    }
    return inverse;
}

// (gram + shift I)⁻¹ for a positive semi-definite gram.
template <class Square>
Square shifted_inverse(const Square& gram, double shift) {
    const Square root = inverse_cholesky(gram, shift);
    return root.adjoint() * root;
}

// Scales a matrix to unit Frobenius norm, unless it is zero.
template <class Any>
Any unit(const Any& matrix) {
    const double norm = matrix.norm();
    return norm > 0 ? Any(matrix * (1 / norm)) : matrix;
}

// Fills the first `cols` columns from matrix `index` of a C-order batch, and zeroes the rest.
template <class Any>
void load(Any& matrix, const Complex* batch, std::size_t index, Eigen::Index cols, double scale) {
    const Complex* entry = batch + index * matrix.rows() * cols;
    for (Eigen::Index row = 0; row < matrix.rows(); ++row)
        for (Eigen::Index col = 0; col < matrix.cols(); ++col)
            matrix(row, col) = col < cols ? *entry++ * scale : Complex();
}

// Writes the top left corner as matrix `index` of a C-order batch.
template <class Any>
void store(const Any& matrix, Complex* batch, std::size_t index, Eigen::Index rows,
           Eigen::Index cols, double scale) {
    Complex* entry = batch + index * rows * cols;
    for (Eigen::Index row = 0; row < rows; ++row)
        for (Eigen::Index col = 0; col < cols; ++col)
            *entry++ = matrix(row, col) * scale;
}

} // namespace gr::twrelay::design
