// What a radio's gains and frequency do to its signal, in one direction.
#pragma once

#include "clock.h"

#include <deque>
#include <optional>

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

// One direction's gains to come, in dB and in the order in which they were asked for.
class GainChanges {
public:
    void add(Tick tick, double decibels) { changes_.emplace_back(tick, decibels); }

    void take_from(GainChanges& other) {
        changes_.insert(changes_.end(), other.changes_.begin(), other.changes_.end());
        other.changes_.clear();
    }

    // Removes those that are due, and gives the last of them.
    std::optional<double> due(Tick tick) {
        std::optional<double> decibels;
        for (; !changes_.empty() && changes_.front().first <= tick; changes_.pop_front())
            decibels = changes_.front().second;
        return decibels;
    }

private:
    std::deque<std::pair<Tick, double>> changes_;
};

// For each antenna's gain in dB. `lo_offset` is in Hz.
Tuning transmit_tuning(const Plan& plan, int node, const std::vector<double>& gains);
Tuning receive_tuning(const Plan& plan, int node, const std::vector<double>& gains,
                      double lo_offset);

} // namespace gr::twrelay::air
