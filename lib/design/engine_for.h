// The engine for one instruction set.
//
// Each engine_*.cc has its own compiler flags, and the linker keeps any one copy of an inline
// function. So whatever is called from here must have the batch type among its template arguments,
// or be certain to be inlined.
#pragma once

#include "../dsp/aligned_array.h"
#include "diagnosis.h"
#include "lbfgs.h"

#include <cmath>
#include <memory>

namespace gr::twrelay::design {

// A lane that finishes takes the next run at once.
template <class Real, int N, int M, int D>
void descend(const Layout& layout, Runs runs, double tolerance, Checkpoint& checkpoint) {
    const std::unique_ptr<Cost<Real, N, M, D>> cost(new Cost<Real, N, M, D>(layout));
    Lbfgs<Real> search(layout.free_size, layout.point_size, tolerance);
    dsp::AlignedArray<Real> link(layout.link_size, Real(0.0f));
    Run* in_lane[Real::size] = {};
    std::size_t begun = 0, finished = 0;
    const auto fill = [&](std::size_t lane) {
        if (begun == runs.count)
            return;
        const Run& run = *(in_lane[lane] = runs.each[begun++]);
        set_lane(link.data(), lane, run.link, layout.link_size);
        search.begin(lane, run.point);
    };
    for (std::size_t lane = 0; lane < Real::size; ++lane)
        fill(lane);

    for (unsigned round = 1; finished < runs.count; ++round) {
        if (round % 64 == 0)
            checkpoint.pass();
        const Real value = cost->evaluate_objective(link.data(), search.trial);
        cost->differentiate(link.data(), search.trial, search.trial_gradient);
        cost->precondition(search.trial, search.weights);
        if (!search.advance(value))
            continue;
        for (std::size_t lane = 0; lane < Real::size; ++lane) {
            if (search.evaluations(lane) == 0)
                continue;
            Run& run = *in_lane[lane];
            search.get_point(lane, run.point);
            run.first_value = search.first_value(lane);
            run.last_value = search.value(lane);
            run.evaluations = search.evaluations(lane);
            run.converged = search.converged(lane);
            ++finished;
            fill(lane);
        }
    }
}

template <class Real, int N, int M, int D>
void assess(const Layout& layout, Runs runs, Checkpoint& checkpoint) {
    const std::unique_ptr<Cost<Real, N, M, D>> cost(new Cost<Real, N, M, D>(layout));
    dsp::AlignedArray<Real> storage(layout.link_size + 2 * layout.point_size, Real(0.0f));
    Real *const link = storage.data(), *const point = link + layout.link_size;
    const auto flag = [](const Mask<Real>& mask) { return select(mask, Real(1), Real(0.0f)); };
    for (std::size_t first = 0; first < runs.count; first += Real::size) {
        if (first % 128 == 64)
            checkpoint.pass();
        const std::size_t lanes = runs.count - first < Real::size ? runs.count - first : Real::size;
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            set_lane(link, lane, runs.each[first + lane]->link, layout.link_size);
            set_lane(point, lane, runs.each[first + lane]->point, layout.point_size);
        }
        const Real value = cost->evaluate_objective(link, point);
        if (!layout.sources_fixed)
            cost->differentiate(link, point, point + layout.point_size);
        const Real stuck = flag(power_is_stuck(*cost));
        if (layout.is_weighted)
            cost->template evaluate<false>(link, point);
        Real off(0.0f), hop_mse(HUGE_VAL);
        for (int i = 0; i < 2; ++i) {
            if (!layout.counts[i])
                continue;
            const Mask<Real> lost = stream_is_off(*cost, i);
            off += flag(lost);
            if (any(lost))
                hop_mse = select(lost, min(hop_mse, worse_hop_mse(*cost, link, i)), hop_mse);
        }

        for (std::size_t lane = 0; lane < lanes; ++lane) {
            Run& run = *runs.each[first + lane];
            run.value = get_lane(value, lane);
            run.total_mse = get_lane(cost->total_mse, lane);
            run.relay_power = get_lane(cost->relay_power, lane);
            run.stream_is_off = get_lane(off, lane) != 0;
            run.hop_mse = get_lane(hop_mse, lane);
            run.power_is_stuck = get_lane(stuck, lane) != 0;
            const int size = cost->a[0].size();
            for (int i = 0; i < 2; ++i) {
                if (layout.streams[i] == 0)
                    continue;
                const int j = 1 - i;
                get_lane(cost->a[i].parts, lane, run.outcome + i * size, size);
                get_lane(cost->w[j].parts, lane, run.outcome + (2 + j) * size, size);
                for (int k = 0; k < cost->d; ++k)
                    run.outcome[4 * size + j * cost->d + k] =
                        get_lane(cost->error[j](k, k).re, lane);
            }
        }
    }
}

template <class Real, int N, int M, int D>
double cost_of(const Layout& layout, const double* link, const double* point, double* gradient) {
    const std::unique_ptr<Cost<Real, N, M, D>> cost(new Cost<Real, N, M, D>(layout));
    dsp::AlignedArray<Real> storage(layout.link_size + 2 * layout.point_size, Real(0.0f));
    Real *const at = storage.data() + layout.link_size, *const slope = at + layout.point_size;
    set_lane(storage.data(), 0, link, layout.link_size);
    set_lane(at, 0, point, layout.point_size);
    const Real value = cost->evaluate_objective(storage.data(), at);
    cost->differentiate(storage.data(), at, slope);
    get_lane(slope, 0, gradient, layout.point_size);
    return get_lane(value, 0);
}

template <int N, int M, int D>
struct Size {
    static constexpr int n = N, m = M, d = D;
};

// `Fixed` are the sizes that get code of their own in single precision. That is about twice as
// fast as the general code, and takes time to build.
template <int Bits, class... Fixed>
class EngineFor {
    using Single = Batch<float, Bits>;
    using Double = Batch<double, Bits>;

    static void descend_in_single(const Layout& layout, Runs runs, double tolerance,
                                  Checkpoint& checkpoint) {
        Engine::Descend* chosen = descend<Single, any_size, any_relay_size, any_size>;
        ((chosen = layout.n == Fixed::n && layout.m == Fixed::m && layout.d == Fixed::d
                       ? descend<Single, Fixed::n, Fixed::m, Fixed::d>
                       : chosen),
         ...);
        chosen(layout, runs, tolerance, checkpoint);
    }

public:
    static constexpr Engine engine{descend_in_single,
                                   descend<Double, any_size, any_relay_size, any_size>,
                                   assess<Double, any_size, any_relay_size, any_size>,
                                   cost_of<Double, any_size, any_relay_size, any_size>};
};

template <int Bits>
using WideEngine = EngineFor<Bits, Size<2, 2, 1>, Size<2, 2, 2>, Size<2, 3, 2>, Size<2, 4, 1>,
                             Size<2, 4, 2>, Size<4, 4, 4>>;

} // namespace gr::twrelay::design
