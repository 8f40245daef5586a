// Where a descent starts.
#pragma once

#include "engine.h"

#include <vector>

namespace gr::twrelay::design {

// Identities on the first attempt, then sources that equalise their uplinks, then scattered points.
class ColdStart {
public:
    ColdStart(const Layout& layout, int attempt);

    static bool is_equalised(const Layout& layout, int attempt) {
        return attempt == 1 && !layout.sources_fixed;
    }

    // Sets the part of the point that descent moves.
    void place(const double* link, double* point) const;

private:
    const Layout& layout_;
    const bool equalised_;
    std::vector<double> pattern_; // X, B_1 and B_2, each of unit norm
};

// Sets t_1 and t_2 so that A_i = B_i.
void keep_source_powers(const Layout& layout, double* point);

} // namespace gr::twrelay::design
