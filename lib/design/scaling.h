// Between the caller's arrays and the solver's, in which every power limit and noise is 1.
#pragma once

#include "engine.h"

namespace gr::twrelay::design {

// Also sets the `span`, if the layout is reduced.
void read_link(const Layout& layout, const Links& links, std::size_t index, double* link,
               double* span);

// Sets B_1 and B_2 of a point to the given precoders.
void read_sources(const Layout& layout, const Links& links, const Given& given, std::size_t index,
                  double* point);

// Sets X to the given relay matrix at unit norm. Says whether it could be: zero cannot.
bool read_relay(const Layout& layout, const Links& links, const Given& given, std::size_t index,
                const double* span, double* point);

void write_design(const Layout& layout, const Links& links, const Run& run, const double* span,
                  std::size_t index, const Designs& designs);

inline double sum_of_squares(const double* parts, int count) {
    double sum = 0;
    for (int k = 0; k < count; ++k)
        sum += parts[k] * parts[k];
    return sum;
}

} // namespace gr::twrelay::design
