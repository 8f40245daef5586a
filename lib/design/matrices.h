// Small complex matrices with one problem in each lane. Eigen cannot take a batch as its scalar.
#pragma once

#include "lanes.h"

#include <gnuradio/twrelay/design/direct.h>

#include <limits>

namespace gr::twrelay::design {

// A size that is known only at run time is given as the negative of its limit.
inline constexpr int any_size = -max_source_antennas, any_relay_size = -max_fixed_relay_antennas;

template <int Size, bool Fixed = (Size > 0)>
struct Extent {
    [[gnu::always_inline]] explicit Extent(int) {}
    [[gnu::always_inline]] constexpr operator int() const { return Size; }
};

template <int Size>
struct Extent<Size, false> {
    [[gnu::always_inline]] explicit Extent(int count) : size(count) {}
    [[gnu::always_inline]] operator int() const { return size; }
    int size;
};

template <class Real>
struct Entry {
    Real re, im;

    [[gnu::always_inline]] static Entry zero() { return {Real(0.0f), Real(0.0f)}; }
    [[gnu::always_inline]] Entry conjugate() const { return {re, -im}; }
    [[gnu::always_inline]] Entry operator*(const Real& gain) const {
        return {re * gain, im * gain};
    }
    [[gnu::always_inline]] Entry operator-() const { return {-re, -im}; }

    [[gnu::always_inline]] void add_product(const Entry& a, const Entry& b) {
        re = re + a.re * b.re - a.im * b.im;
        im = im + a.re * b.im + a.im * b.re;
    }
};

// A matrix in someone else's memory, column by column as (real, imaginary) pairs, or its adjoint.
template <class Real, int Rows, int Cols, bool Adjoint = false>
struct View {
    const Real* parts;
    Extent<Rows> rows;
    Extent<Cols> cols;

    [[gnu::always_inline]] Entry<Real> operator()(int row, int col) const {
        const Real* at = parts + 2 * (Adjoint ? row * cols + col : col * rows + row);
        return {at[0], Adjoint ? -at[1] : at[1]};
    }
    [[gnu::always_inline]] View<Real, Cols, Rows, !Adjoint> adjoint() const {
        return {parts, cols, rows};
    }
};

// Never on the heap, whatever its size. It starts uninitialised.
template <class Real, int Rows, int Cols>
struct Matrix {
    Matrix(Extent<Rows> row_count, Extent<Cols> col_count) : rows(row_count), cols(col_count) {}
    Matrix(const Matrix&) = delete; // at a run-time size, most of it is unused

    [[gnu::always_inline]] int size() const { return 2 * rows * cols; }
    [[gnu::always_inline]] View<Real, Rows, Cols> view() const { return {parts, rows, cols}; }
    [[gnu::always_inline]] auto adjoint() const { return view().adjoint(); }
    [[gnu::always_inline]] Entry<Real> operator()(int row, int col) const {
        return view()(row, col);
    }

    [[gnu::always_inline]] void set(int row, int col, const Entry<Real>& entry) {
        parts[2 * (col * rows + row)] = entry.re;
        parts[2 * (col * rows + row) + 1] = entry.im;
    }

    [[gnu::always_inline]] void set_scaled(const Real* from, const Real& gain) {
        for (int k = 0; k < size(); ++k)
            parts[k] = gain * from[k];
    }

    template <class A, class B>
    void set_product(const A& a, const B& b) {
        accumulate<0>(a, b);
    }
    template <class A, class B>
    void add_product(const A& a, const B& b) {
        accumulate<1>(a, b);
    }
    template <class A, class B>
    void subtract_product(const A& a, const B& b) {
        accumulate<-1>(a, b);
    }

    // A Aᴴ, in half the work of a product.
    template <class A>
    void set_gram(const A& a) {
        for (int col = 0; col < cols; ++col)
            for (int row = col; row < rows; ++row) {
                auto sum = Entry<Real>::zero();
                for (int k = 0; k < a.cols; ++k)
                    sum.add_product(a(row, k), a(col, k).conjugate());
                set(col, row, sum.conjugate());
                set(row, col, {sum.re, row == col ? Real(0.0f) : sum.im});
            }
    }

    // The odd room at a run-time size keeps the used parts of matrices in different cache sets.
    Real parts[2 * Rows * Cols + (Rows > 0 ? 0 : 10)];
    const Extent<Rows> rows;
    const Extent<Cols> cols;

private:
    template <int Sign, class A, class B>
    [[gnu::always_inline]] void accumulate(const A& a, const B& b) {
        for (int col = 0; col < cols; ++col)
#pragma GCC unroll 2 // four rows at once spill registers; GCC needs a plain int for the bound
            for (int row = 0, height = rows; row < height; ++row) {
                Entry<Real> sum = Sign ? (*this)(row, col) : Entry<Real>::zero();
                for (int k = 0; k < a.cols; ++k)
                    sum.add_product(Sign < 0 ? -a(row, k) : a(row, k), b(k, col));
                set(row, col, sum);
            }
    }
};

template <class Real, int Rows, int Cols>
Real squared_norm(const Matrix<Real, Rows, Cols>& matrix) {
    return dot(matrix.parts, matrix.parts, matrix.size());
}

// Sets `inverse` to L⁻¹ for L Lᴴ = A Aᴴ + shift I. No true pivot is below `shift`, so holding them
// there keeps the result finite when rounding swamps the shift. `pivots` gets each less the shift.
template <class Real, int Size, class A>
void set_inverse_cholesky(Matrix<Real, Size, Size>& inverse, const A& a, const Real& shift,
                          Real* pivots = nullptr) {
    constexpr Scalar<Real> rounding = 4 * std::numeric_limits<Scalar<Real>>::epsilon();
    Matrix<Real, Size, Size> lower(inverse.rows, inverse.cols);
    lower.set_gram(a);
    for (int row = 0; row < lower.rows; ++row) {
        Real pivot = lower(row, row).re;
        const Real least = Real(rounding) * pivot;
        for (int col = 0; col < row; ++col) {
            Entry<Real> entry = lower(row, col);
            for (int k = 0; k < col; ++k)
                entry.add_product(-lower(row, k), lower(col, k).conjugate());
            entry = entry * inverse(col, col).re;
            lower.set(row, col, entry);
            pivot = pivot - entry.re * entry.re - entry.im * entry.im;
        }
        pivot = max(pivot, least);
        if (pivots)
            pivots[row] = pivot;
        const Real scale = Real(1) / sqrt(pivot + shift);
        inverse.set(row, row, {scale, Real(0.0f)});
        for (int col = 0; col < row; ++col) {
            auto entry = Entry<Real>::zero();
            for (int k = col; k < row; ++k)
                entry.add_product(-lower(row, k), inverse(k, col));
            inverse.set(row, col, entry * scale);
            inverse.set(col, row, Entry<Real>::zero());
        }
    }
}

} // namespace gr::twrelay::design
