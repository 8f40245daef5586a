// The SINR that, equal in all cells, would serve a code as well as the cells' own SINRs do. See
// transport/loss_model.py.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::twrelay::coding {

class FlatSinr {
public:
    // `curves` is (count, points): how unreliable a bit is, falling from 1, at SINRs from
    // `first_db` in steps of `step_db`. Scheme m has the curve `curve_of[m]`.
    FlatSinr(const double* curves, std::size_t count, std::size_t points, double first_db,
             double step_db, std::vector<std::size_t> curve_of);

    std::size_t schemes() const { return curve_of_.size(); }

    // `sinr` is (slices, cells), in the order of time; NaN counts as none. Scheme m cuts the slices
    // into `packets[m]` equal packets, from 1 to `slices`. `flat_db` (schemes, slices) receives the
    // figure of the packet in which each slice's middle lies. Returns the median over the slices of
    // the mean of log(1 + SINR).
    double judge(const double* sinr, std::size_t slices, std::size_t cells,
                 const std::size_t* packets, double* flat_db) const;

private:
    void average(const double* sinr, std::size_t cells, double* means) const;
    double invert(std::size_t curve, double mean) const;

    std::size_t columns_, points_;
    double first_db_, step_db_;
    std::vector<std::size_t> curve_of_;
    std::vector<double> table_;  // (points, columns): each curve, and then log(1 + SINR)
    std::vector<double> surety_; // (curves, points): −log of each curve, never falling
};

} // namespace gr::twrelay::coding
