// OFDM symbols to samples and back, with the corrections for another radio's oscillator.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

namespace gr::twrelay::modem {

// Subcarriers are the bins −K/2…−1 and 1…K/2, in that order.
struct Numerology {
    std::size_t fft_size;
    std::size_t prefix;

    std::size_t symbol_samples() const { return fft_size + prefix; }
};

// How a burst lies against the own clock and carrier.
struct Offsets {
    double delay;     // of the first symbol, in samples; it must stay well within the prefix
    double drift;     // further delay per sample
    double frequency; // in cycles per sample
};

// Each port of `samples` receives `symbol_samples()` a symbol, of one part after another. I and Q
// are kept within ±1, and NaN becomes zero.
void modulate(const Numerology& numerology, const std::vector<dsp::Input>& parts,
              const Offsets& offsets, float gain, const dsp::Output& samples);

// Undoes the offsets. Each FFT window starts `backoff` samples before the end of its prefix, so
// paths that come early are absorbed too. `dc` is subtracted from each port. `guards` receives
// the bins beyond the subcarriers, with the gain but no phase corrected.
void demodulate(const Numerology& numerology, const dsp::Input& samples, const dsp::Sample* dc,
                const Offsets& offsets, std::size_t backoff, float gain, const dsp::Output& symbols,
                const dsp::Output& guards);

// Replaces samples that no converter could have given by zero; `means` receives each port's mean.
// Returns how many I or Q values are at full scale.
std::size_t condition(const dsp::Output& samples, dsp::Sample* means);

// Cuts one or more ports into `count` symbols of `length` samples. `powers` (count) receives the
// mean power of each symbol's `last` samples: on its loudest port, or over all ports.
void symbol_powers(const dsp::Input& samples, std::size_t count, std::size_t length,
                   std::size_t last, bool loudest, float* powers);

} // namespace gr::twrelay::modem
