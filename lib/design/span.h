// Reduces a relay of M antennas to r = N_1 + N_2 dimensions.
//
// It hears nothing but noise outside the span of [H_1 H_2], and nobody hears what it sends outside
// that of [G_2ᴴ G_1ᴴ]. With orthonormal bases U and V (M × r) of these, the best A_r is V X Uᴴ,
// where X is the best matrix for the channels Uᴴ H_i and G_i V. Source 2 comes first in V so that
// X = I, where descent starts, forwards each source to the other.
#pragma once

#include <gnuradio/twrelay/design/direct.h>

namespace gr::twrelay::design {

// A `span` holds U and V in 4 M r numbers. Channels and A_r are in C order, and X is by columns.

// Sets the span, and points `h` and `g` at the reduced channels, in the 2 r² entries of `reduced`.
void reduce_channels(const Shape& shape, std::array<const Complex*, 2>& h,
                     std::array<const Complex*, 2>& g, double* span, Complex* reduced);

// X = Vᴴ A_r U.
void reduce_relay(const Shape& shape, const double* span, const Complex* ar, double* x);

// A_r = gain V X Uᴴ.
void expand_relay(const Shape& shape, const double* span, const double* x, double gain,
                  Complex* ar);

} // namespace gr::twrelay::design
