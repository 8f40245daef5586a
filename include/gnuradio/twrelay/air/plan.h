// All that is fixed before the emulated air runs. Air time is counted in nominal samples.
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <vector>

namespace gr::twrelay::air {

using Sample = std::complex<float>;

constexpr int node_count = 3;
constexpr int relay = 2; // after the two sources

struct Timestamp {
    std::uint64_t seconds = 0;
    double fraction = 0;
};

// The imperfections of one antenna's transmit or receive chain.
struct Chain {
    Sample turn = 1; // its unknown phase
    Sample dc = 0;
    Sample image = 0; // the weight of the signal's conjugate
    double delay = 0; // samples between timestamp and antenna
};

struct NodePlan {
    double start = 0;       // air time of its first sample; infinite if it never starts
    Timestamp epoch;        // what its clock shows then
    double clock_error = 0; // relative, of the carrier too
    std::vector<Chain> transmit, receive;
    float gain = 1;   // from the samples that others send, through the channel, to its own
    float noise = 0;  // RMS
    float signal = 0; // the mean RMS of what arrives at an antenna, before `gain`
    double tx_gain = 0, rx_gain = 0; // the radio's settings in dB, at which those three hold
    double lo_offset = 0;            // Hz, of the receiver, until a program tunes it
};

// What the three radios have in common.
struct RadioPlan {
    std::int64_t turnaround = 0; // samples
    bool burst_phase = false;
    double linewidth = 0; // Hz
    int bits = 0;         // none if zero
    bool clips = false;
    float leakage = 1;
    double overflow_period = 0; // samples; none if zero
    std::int64_t overflow_length = 0;
    double late_share = 0;
    bool drops_late_burst = false; // whole, rather than only its late packets
    std::int64_t tail_loss = 0;    // samples
    double rise_time = 0;          // samples
    double pll_noise = 0;          // RMS, in turns
    double pll_memory = 0;         // its correlation from one sample to the next
    double evm = 0;                // RMS, over the signal's, up to a gain of `linear_gain` dB
    double linear_gain = 0;
    bool needs_grid = false; // a burst that is stamped between two samples is late
    std::int64_t rx_buffer = 0, tx_buffer = 0; // samples, of a virtual USRP; ample if zero
    // Pairs (rx_gain, noise figure) in dB, by rising gain. With none, the gain leaves the SNR.
    std::vector<std::array<double, 2>> noise_figures;
};

// Links are in the order H1, H2, G1, G2.
struct FadingPlan {
    std::size_t taps = 1;
    std::vector<double> profile;            // the RMS of each tap's scattered part
    std::vector<std::vector<Sample>> table; // from a file: each link's (realisation, rx, tx, tap)
    double direct = 0;                      // the amplitude of the direct path
    double correlation = 0;                 // between neighbouring antennas
    double hold = 0;                        // samples a realisation; for ever if zero
    double doppler = 0;                     // cycles a sample
    float gain2 = 1;                        // on H2 and G2
    float uplink2 = 1;                      // on H2 alone
    bool reciprocal = false;
};

// Bursts of rank-one noise, as strong as the signal, at random times at each receiver.
struct InterferencePlan {
    double rate = 0;         // bursts a sample
    std::int64_t length = 1; // samples
};

struct Plan {
    double sample_rate = 1;
    double carrier = 0;
    std::uint64_t seed = 0;
    double end = 0;    // air time at which the receive streams end; may be infinite
    double window = 0; // how far a receiver may run ahead of the slowest
    // The host's seconds that a node may hold up the air: with its first horizon, and with the
    // samples that a horizon counts.
    double longest_first_answer = 0, longest_lack = 0;
    std::array<NodePlan, node_count> nodes;
    RadioPlan radio;
    FadingPlan fading;
    InterferencePlan interference;
    // Row p of P + 1 weighs samples 1 − L/2 … L/2 to give the signal at p / P.
    std::vector<std::vector<float>> interpolator;
};

enum class FaultKind { overflow, time_jump, late, mute, fade, interference, gain, nan, tone };

// `value` is samples for time_jump and late, an RMS for interference, a factor for fade and gain,
// and for tone a factor on the node's `signal`.
struct Fault {
    FaultKind kind;
    std::int64_t first, end; // samples of the node's clock
    double value;
    double frequency; // of a tone, in cycles a sample from the relay's carrier
};

} // namespace gr::twrelay::air
