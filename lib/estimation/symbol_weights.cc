#include "symbol_weights.h"

#include <gnuradio/twrelay/dsp/ranked.h>

#include <cmath>

namespace gr::twrelay::estimation {
namespace {

constexpr float blank_under = 0.15f, loud_over = 1.8f; // of the usual power
constexpr float significance = 5;                      // standard deviations of a misfit
constexpr float gross_misfit = 2;

} // namespace

void weigh_by_power(Passes& passes, float usual) {
    for (std::size_t t = 0; t < passes.weights.size(); ++t)
        passes.weights[t] =
            passes.powers[t] > blank_under * usual && passes.powers[t] < loud_over * usual;
}

float weigh_by_misfit(Passes& passes, float usual_power, std::size_t pilot_symbols,
                      std::size_t cells) {
    const auto is_blank = [&](std::size_t t) {
        return !(passes.powers[t] > blank_under * usual_power);
    };
    std::vector<float> seen;
    for (std::size_t t = pilot_symbols; t < passes.weights.size(); ++t)
        if (!is_blank(t))
            seen.push_back(passes.misfits[t]);
    // Loose decisions leave little but the phase pilots' noise, which scatters more.
    const float median = quantile(seen, 0.5), quartile = 1 - quantile(seen, 0.25) / median;
    const float limit =
        1 + std::max(significance / std::sqrt(float(cells)), 2 * significance * quartile);
    float change = 0;
    for (std::size_t t = 0; t < passes.weights.size(); ++t) {
        // No decision hides a pilot's noise.
        const float ratio =
            passes.misfits[t] / (t < pilot_symbols ? std::max(median, 1.f) : median);
        const float weight = is_blank(t) ? 0 : ratio > limit ? limit / (ratio * ratio) : 1;
        change = std::max(change, std::fabs(weight - passes.weights[t]));
        passes.weights[t] = weight;
    }
    return change;
}

bool discount_misfits(Passes& passes, Span span) {
    bool any = false;
    for (std::size_t t = span.first; t < span.last; ++t)
        if (const float misfit = passes.misfits[t];
            misfit > gross_misfit && passes.weights[t] > 0) {
            passes.weights[t] /= misfit * misfit;
            any = true;
        }
    return any;
}

float quantile(std::vector<float> values, double share) {
    if (values.empty())
        return 0;
    const std::size_t rank = share * values.size();
    return dsp::ranked(std::move(values), rank);
}

} // namespace gr::twrelay::estimation
