// Takes the movement of E and F out of a frame, so that one canceller and one decoder serve it all.
//
// With ΔE and ΔF the channels' distance from their means, and W the decoder of the moment, a cell y
// becomes y − ΔE s − ΔF W (y − E s). The mean channels' decoder then gives what W would have. This
// is linear in y, so no decision enters the result.
#pragma once

#include "trajectory.h"

namespace gr::twrelay::estimation {

// Changes `received` within the span, for which `now` is the decoder. Returns the SINR that `mean`
// then reaches over that which it promises, (streams, subcarriers).
std::vector<float> steady(const Trajectory& trajectory, const Decoder& mean, const Decoder& now,
                          Span span, const dsp::Output& received, const dsp::Output& own);

} // namespace gr::twrelay::estimation
