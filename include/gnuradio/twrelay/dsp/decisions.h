// Decisions on the output of an MMSE decoder, for BPSK and Gray-coded square QAM of unit power.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

namespace gr::twrelay::dsp {

// Replaces each estimate by the mean of its symbol, given the estimate and its stream's `mse`.
// `doubt` receives the symbols' variance, summed over time. Both are (subcarriers, ports).
void soften(const Output& estimates, const double* mse, int bits, double* doubt);

} // namespace gr::twrelay::dsp
