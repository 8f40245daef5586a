// Finds a preamble in a window of samples from which DC has been measured.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

namespace gr::twrelay::modem {

struct Repetition {
    std::size_t start;
    double cycles; // by which the phase advances over one period, from −1/2 to 1/2
};

// Where `length` samples repeat with `period`, and the next `length` do not: so a tone is no
// candidate. At most `most`, the clearest first.
std::vector<Repetition> find_repetitions(const dsp::Input& samples, const dsp::Sample* dc,
                                         std::size_t period, std::size_t length, std::size_t most);

struct Match {
    double start = 0; // the centre of the paths' delays
    double score = 0; // the share of the power there that the waveform explains
};

// Where `waveform`, shifted by `frequency` cycles a sample, arrives over `paths` adjacent delays.
Match match(const dsp::Input& samples, const dsp::Sample* dc, const dsp::Sample* waveform,
            std::size_t length, double frequency, std::size_t paths);

} // namespace gr::twrelay::modem
