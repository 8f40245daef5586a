// A `Real` is an xsimd batch that holds one number of each of several problems. No operation mixes
// lanes, so a problem's result does not depend on its lane or on its neighbours.
#pragma once

#include <xsimd/xsimd.hpp>

#include <cstring>
#include <type_traits>

namespace gr::twrelay::design {

#if XSIMD_VERSION_MAJOR < 8 // which also takes Real(0) for a null pointer, hence Real(0.0f)
template <class T, int Bits>
using Batch = xsimd::batch<T, Bits / 8 / sizeof(T)>;
#else
// 128 bits stand for whatever the build's own target has.
template <class T, int Bits>
using Batch = xsimd::batch<
    T, std::conditional_t<Bits == 512, xsimd::avx512f,
                          std::conditional_t<Bits == 256, xsimd::avx2, xsimd::default_arch>>>;
#endif

template <class Real>
using Scalar = typename Real::value_type;

template <class Real>
using Mask = typename Real::batch_bool_type;

template <class Real>
[[gnu::always_inline]] inline Real all_lanes(double value) {
    return Real(static_cast<Scalar<Real>>(value));
}

template <class Real>
[[gnu::always_inline]] inline double get_lane(const Real& from, std::size_t lane) {
    Scalar<Real> value;
    std::memcpy(&value, reinterpret_cast<const char*>(&from) + lane * sizeof value, sizeof value);
    return value;
}

template <class Real>
[[gnu::always_inline]] inline void set_lane(Real& to, std::size_t lane, double from) {
    // Adding zero turns −0 into 0, whose sign the lane's previous problem cannot flip.
    const Scalar<Real> value = static_cast<Scalar<Real>>(from) + 0;
    std::memcpy(reinterpret_cast<char*>(&to) + lane * sizeof value, &value, sizeof value);
}

template <class Real>
void get_lane(const Real* from, std::size_t lane, double* to, int count) {
    for (int k = 0; k < count; ++k)
        to[k] = get_lane(from[k], lane);
}

template <class Real>
void set_lane(Real* to, std::size_t lane, const double* from, int count) {
    for (int k = 0; k < count; ++k)
        set_lane(to[k], lane, from[k]);
}

// For an even count. Of two matrices' parts, this is Re Tr(Aᴴ B).
template <class Real>
[[gnu::always_inline]] inline Real dot(const Real* a, const Real* b, int count) {
    Real even(0.0f), odd(0.0f);
    for (int k = 0; k < count; k += 2) {
        even += a[k] * b[k];
        odd += a[k + 1] * b[k + 1];
    }
    return even + odd;
}

} // namespace gr::twrelay::design
