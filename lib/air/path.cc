#include "path.h"

namespace gr::twrelay::air {

Path::Path(const Plan& plan, int from, int to)
    : plan_(plan), from_(from), to_(to), sender_(plan, from), receiver_(plan, to),
      fading_(plan, to == relay ? from : 2 + to), margin_(plan.fading.taps + convolve_step),
      row_(margin_ + plan.interpolator[0].size()),
      weights_(plan.interpolator.size() * row_ + margin_), folded_(row_) {
    for (std::size_t phase = 0; phase < plan.interpolator.size(); ++phase)
        std::reverse_copy(plan.interpolator[phase].begin(), plan.interpolator[phase].end(),
                          &weights_[phase * row_ + margin_]);
}

// Within a block the two clocks are taken to keep the distance that they have in its middle, so
// the interpolator and the channel make one filter.
void Path::add(std::vector<Block>& blocks, Tick first, const Burst& burst) {
    const NodePlan &from = plan_.nodes[from_], &to = plan_.nodes[to_];
    const std::size_t tap_count = plan_.fading.taps, length = plan_.interpolator[0].size();
    const std::size_t phases = plan_.interpolator.size() - 1;
    constexpr double middle = (block_size - 1) / 2.0;
    const double time = receiver_.air_time(first + middle);
    const double undelayed = sender_.tick_at(time) - middle;
    const Sample* all_taps = nullptr;
    for (std::size_t rx = 0; rx < blocks.size(); ++rx)
        for (std::size_t tx = 0; tx < from.transmit.size(); ++tx) {
            const double place = undelayed - from.transmit[tx].delay - to.receive[rx].delay;
            const double below = std::floor(place);
            const std::size_t phase = (place - below) * phases + 0.5;
            const bool exact = phase % phases == 0;
            const Tick newest = Tick(below) + Tick(exact ? phase / phases : length / 2);
            const std::size_t count = exact ? tap_count : tap_count + length - 1;
            if (newest + Tick(block_size) <= burst.first || newest - Tick(count) + 1 >= burst.end)
                continue;
            if (!all_taps)
                all_taps = fading_.taps(burst.stamped, time).data();
            const Sample* taps = all_taps + (rx * from.transmit.size() + tx) * tap_count;
            if (!exact) {
                convolve(folded_.data(), taps, tap_count, &weights_[phase * row_ + margin_],
                         length);
                taps = folded_.data();
            }
            add_filtered(blocks[rx], burst.re(tx, newest), burst.im(tx, newest), taps, count);
        }
}

} // namespace gr::twrelay::air
