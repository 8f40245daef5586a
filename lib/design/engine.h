// What the solver asks of the code that is compiled once for each instruction set.
#pragma once

#include <gnuradio/twrelay/design/direct.h>

namespace gr::twrelay::design {

// Where things lie in the solver's arrays of real numbers. A matrix is stored column by column, as
// (real, imaginary) pairs. Both precoders get D columns: spare ones are zero, as is their gradient.
// So are the spare rows of a source with fewer antennas. A large relay is reduced; see span.h.
struct Layout {
    Layout(const Shape& shape, const Objective& objective, const Given& given);

    int n, m, d;
    int antennas[2], streams[2];
    bool sources_fixed, is_reduced;
    bool by_rate, is_weighted; // see `Objective`; the second is false for Total-MSE alone
    double weights[2];
    bool counts[2]; // source i receives a stream, and its weight is not zero
    int relay_size, precoder_size, channel_size; // of an M × M, an N × D and an M × N matrix
    int link_size;                               // H_1, H_2, G_1, G_2
    int point_size;                              // X, B_1, B_2, t_1, t_2; see cost.h
    int free_size;                               // the start of a point, which descent moves
    int span_size;                               // 0 unless it is reduced
    int outcome_size;                            // A_1, A_2, W_1, W_2, the diagonals of E_1 and E_2
};

// One descent on one link, whose channels are scaled so that every power limit and noise is 1.
struct Run {
    const double* link;
    double* point;
    double* outcome;

    // From `descend`.
    double first_value, last_value;
    int evaluations;
    bool converged;

    // From `assess`, as is the outcome.
    double value, total_mse, relay_power;
    bool stream_is_off, power_is_stuck;
    double hop_mse; // over the worse hop alone, in a direction with a stream off; else infinite
};

struct Runs {
    Run* const* each;
    std::size_t count;
};

class Checkpoint {
public:
    virtual void pass() = 0; // throws to give up

protected:
    ~Checkpoint() = default;
};

struct Engine {
    // Move each point downhill until progress falls below the tolerance.
    using Descend = void(const Layout&, Runs, double tolerance, Checkpoint&);
    Descend* descend_in_single;
    Descend* descend_in_double;

    // These work in double precision.
    void (*assess)(const Layout&, Runs, Checkpoint&);
    double (*cost)(const Layout&, const double* link, const double* point, double* gradient);
};

extern const Engine portable_engine, avx2_engine, avx512_engine;

} // namespace gr::twrelay::design
