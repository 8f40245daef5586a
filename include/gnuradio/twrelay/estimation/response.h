// What a linear receiver that we did not write makes of each stream.
//
// Its output is W received + V own, on each subcarrier. No noise enters between its inputs and its
// output, so least squares on a few symbols gives W and V exactly. With the channels E and F and
// the noise covariance C, output i is then (W F)_ii times stream i, plus an error of known power.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>
#include <gnuradio/twrelay/dsp/stack.h>

namespace gr::twrelay::estimation {

// Both are (streams, subcarriers). A stream that is zero or not finite has gain 1 and SINR 0.
struct Response {
    std::vector<std::complex<double>> gain;
    std::vector<double> sinr;
};

// It looks at the first `symbols`, which must be more than the ports of `received` and `own`.
// What is not linear in `decoded` counts as error.
Response measure_response(const dsp::Input& received, const dsp::Input& own,
                          const dsp::Input& decoded, std::size_t symbols, const dsp::Stack& echo,
                          const dsp::Stack& channel, const dsp::Stack& noise_cov);

} // namespace gr::twrelay::estimation
