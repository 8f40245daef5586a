// One guess of the channels and the noise, with the MMSE decoder that follows from it.
#pragma once

#include <gnuradio/twrelay/dsp/stack.h>

#include <algorithm>
#include <numeric>

namespace gr::twrelay::estimation {

struct Decoder {
    Decoder() = default;

    // `both` is (E F), of which E has `own` columns.
    Decoder(dsp::Stack both, std::size_t own, dsp::Stack noise)
        : channels(std::move(both)), echo(channels.column_block(0, own)),
          partner(channels.column_block(own, channels.columns - own)), noise_cov(std::move(noise)),
          weights(dsp::mmse_weights(partner, noise_cov)), error_cov(weights * partner) {
        (error_cov *= -1).add_identity(1);
        mse.resize(weights.rows * weights.depth);
        for (std::size_t s = 0; s < weights.rows; ++s)
            for (std::size_t k = 0; k < weights.depth; ++k) // NaN counts as no signal
                mse[s * weights.depth + k] =
                    std::max(std::min(1 - 1e-6, error_cov.re(s, s)[k]), 1e-9);
    }

    double total_mse() const { return std::accumulate(mse.begin(), mse.end(), 0.0); }

    dsp::Stack channels, echo, partner, noise_cov, weights, error_cov;
    std::vector<double> mse; // (streams, subcarriers)
};

} // namespace gr::twrelay::estimation
