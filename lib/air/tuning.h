// What a radio's gains and frequency do to its signal, in one direction.
#pragma once

#include <gnuradio/twrelay/air/plan.h>

namespace gr::twrelay::air {

struct Tuning {
    struct Antenna {
        Sample gain = 1; // over the plan's
        float noise = 1; // on receive, over the plan's RMS before the gain
        float evm = 0;   // on transmit, the error's RMS over the signal's
    };

    std::vector<Antenna> antennas;
    double offset = 0;   // from the carrier, in turns a sample
    bool in_band = true; // otherwise it reaches nobody, or hears nobody
    float image = 1;     // the part of the receive image's amplitude that stays in the band
};

// For each antenna's gain in dB. `lo_offset` is in Hz.
Tuning transmit_tuning(const Plan& plan, int node, const std::vector<double>& gains);
Tuning receive_tuning(const Plan& plan, int node, const std::vector<double>& gains,
                      double lo_offset);

} // namespace gr::twrelay::air
