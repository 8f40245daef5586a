// A stream's payload cells among its pilots. A `mask` is 1 for a pilot and 0 for payload.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

#include <cstdint>

namespace gr::twrelay::dsp {

// `points` has `last_label` + 1 entries, which is a power of two.
void place_payload(const std::uint8_t* mask, std::size_t cells, const Sample* pilots,
                   const std::uint8_t* labels, const Sample* points, std::uint8_t last_label,
                   Sample* symbols);

void pick_payload(const std::uint8_t* mask, std::size_t cells, const Sample* symbols,
                  Sample* payload);

// Gives each payload cell the value of its subcarrier.
void spread_payload(const std::uint8_t* mask, std::size_t symbols, std::size_t subcarriers,
                    const float* values, float* payload);

// estimates / gain.
void unbias(const Sample* estimates, const float* gain, std::size_t cells, Sample* unbiased);

struct Errors {
    double squared = 0;   // of the estimates as they are
    std::size_t bits = 0; // of the decisions on the unbiased estimates
};

// Against the labels that were sent, in BPSK or Gray-coded square QAM.
Errors compare(const Sample* estimates, const float* gain, const std::uint8_t* sent,
               std::size_t cells, int bits);

} // namespace gr::twrelay::dsp
