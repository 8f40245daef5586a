// Channels across the used subcarriers, which lie on both sides of DC. See estimation/delays.py.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

namespace gr::twrelay::modem {

using Entry = std::complex<double>;

// Row k of a channel holds its `entries` on subcarrier k.
struct Band {
    std::size_t fft_size, subcarriers, entries;

    std::size_t size() const { return subcarriers * entries; }
};

// Correlates `received` (ports, T, K) with `sounder` (K, T, antennas), into (K, ports, antennas).
void measure(const dsp::Input& received, const dsp::Sample* sounder, std::size_t antennas,
             Entry* to);

// Projects on `basis` (K, size); returns the noise power in an entry, from what is left.
double smooth(const Band& band, const Entry* basis, std::size_t size, const Entry* measured,
              Entry* smoothed);

// The delay in samples of the centre of the channel's power.
double centre(const Band& band, const Entry* channel);

// `held` with the common phase and delay of `measured`.
void align(const Band& band, const Entry* held, const Entry* measured, Entry* aligned);

// The paths (K, rx) of one stream that leaves on `beam` (K, tx), through `channel` (K, rx, tx).
void steer(const Band& band, const Entry* channel, const Entry* beam, std::size_t tx,
           dsp::Sample* paths);

// Means over the entries a and b of two channels: of |a|², |b|², a b* (its size) and |a − b|².
struct Likeness {
    double first, second, shared, apart;
};

Likeness compare(const Entry* first, const Entry* second, std::size_t count);

// mix = first + share · (second − first).
void blend(const Entry* first, const Entry* second, std::size_t count, double share, Entry* mix);

} // namespace gr::twrelay::modem
