// A stream's payload cells among its pilots.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

#include <cstdint>

namespace gr::twrelay::dsp {

class PayloadCells {
public:
    // `mask` is (symbols, subcarriers): 0 for payload, and else a pilot.
    PayloadCells(const std::uint8_t* mask, std::size_t symbol_count, std::size_t subcarrier_count);

    std::size_t count() const { return payload_.size(); }

    // `points` has `last_label` + 1 entries, which is a power of two.
    void place(const Sample* pilots, const std::uint8_t* labels, const Sample* points,
               std::uint8_t last_label, Sample* cells) const;
    void pick(const Sample* cells, Sample* payload) const;
    // Gives each payload cell the value of its subcarrier.
    void spread(const float* values, float* payload) const;

    const std::size_t symbols, subcarriers;

private:
    std::vector<std::uint32_t> payload_, pilots_, subcarrier_of_;
};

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
