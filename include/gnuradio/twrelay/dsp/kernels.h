// Per-subcarrier linear algebra on signals. The caller sees to it that the shapes agree.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

namespace gr::twrelay::dsp {

// outputs[o][t,k] = Σ_i matrix[k,o,i] inputs[i][t,k], with the matrix in C order.
// An item's result does not depend on its place in the call. No output may overlap an input.
void multiply(const Sample* matrix, const Input& inputs, const Output& outputs);

// outputs = minuend − that product. An output may be its own minuend.
void subtract_product(const Sample* matrix, const Input& inputs, const Input& minuend,
                      const Output& outputs);

// sums[k,i,j] = Σ_t a[i][t,k] conj(b[j][t,k]), in C order.
void correlate(const Input& a, const Input& b, std::complex<double>* sums);

// Scales matrix[k], of (rows, ports), so that its product with `inputs` has this mean power, summed
// over the rows. It is zero where that product is zero or NaN.
void scale_to_power(const std::complex<double>* matrix, std::size_t rows, const Input& inputs,
                    double power, std::complex<double>* scaled);

// Keeps the kernels to vectors of at most `bits`, so that one machine can test every version.
// Returns the width now in use.
int limit_simd(int bits);

} // namespace gr::twrelay::dsp
