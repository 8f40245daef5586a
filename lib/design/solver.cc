#include "solver.h"

#include "scaling.h"
#include "starts.h"

#include <algorithm>
#include <cmath>

namespace gr::twrelay::design {
namespace {

// These are differences of the cost, so about relative changes of Total-MSE.
constexpr double usual_tolerance = 2e-4;
constexpr double worth_a_jump = 1e-3;     // from one design to an unrelated one
constexpr double stale_gain = 0.1;        // a start this poor was for another channel
constexpr double harmful_rounding = 2e-5; // between single and double precision at one point

// A stream that ends switched off earns another start if each hop alone has an MSE below these.
constexpr double hop_for_equalised_start = 0.75, hop_for_scattered_start = 0.35;

constexpr int max_cold_starts = 5;

// Whether every channel is dead, or has a total SNR at which single precision is worth a try.
bool suits_single_precision(const Layout& layout, const double* link) {
    for (int k = 0; k < 4; ++k) {
        const double snr = sum_of_squares(link + k * layout.channel_size, layout.channel_size);
        if (snr != 0 && !(snr > 1e-6 && snr < 1e6))
            return false;
    }
    return true;
}

} // namespace

Solver::Solver(const Engine& engine, const Links& links, const Objective& objective,
               const Given& given, Checkpoint& checkpoint)
    : engine_(engine), links_(links), given_(given), checkpoint_(checkpoint),
      layout_(links.shape, objective, given) {}

void Solver::solve(std::size_t first, std::size_t count, const Designs& designs) {
    load(first, count);
    if (given_.relay_fixed)
        assess_given(first);
    else
        solve_cold(solve_warm(first));
    for (std::size_t k = 0; k < count; ++k) {
        write_design(layout_, links_, problems_[k].best, problems_[k].span, first + k, designs);
        designs.evaluations[first + k] = problems_[k].evaluations;
    }
}

void Solver::load(std::size_t first, std::size_t count) {
    problems_.assign(count, Problem{});
    storage_.resize(count * (layout_.link_size + layout_.span_size +
                             2 * (layout_.point_size + layout_.outcome_size)));
    double* next = storage_.data();
    const auto take = [&](int size) { return (next += size) - size; };
    for (std::size_t k = 0; k < count; ++k) {
        Problem& problem = problems_[k];
        double* link = take(layout_.link_size);
        problem.span = take(layout_.span_size);
        read_link(layout_, links_, first + k, link, problem.span);
        problem.needs_double = !suits_single_precision(layout_, link);
        for (Run* run : {&problem.latest, &problem.best}) {
            run->link = link;
            run->point = take(layout_.point_size);
            run->outcome = take(layout_.outcome_size);
        }
        if (given_.a[0]) {
            read_sources(layout_, links_, given_, first + k, problem.latest.point);
            keep_source_powers(layout_, problem.latest.point);
            std::copy_n(problem.latest.point, layout_.point_size, problem.best.point);
        }
    }
}

void Solver::assess_given(std::size_t first) {
    std::vector<Run*> runs;
    for (Problem& problem : problems_) {
        read_relay(layout_, links_, given_, first + runs.size(), problem.span, problem.best.point);
        runs.push_back(&problem.best);
    }
    engine_.assess(layout_, {runs.data(), runs.size()}, checkpoint_);
}

Solver::Problems Solver::solve_warm(std::size_t first) {
    Problems warm, cold;
    for (std::size_t k = 0; k < problems_.size(); ++k) {
        Problem& problem = problems_[k];
        const bool usable = given_.ar && read_relay(layout_, links_, given_, first + k,
                                                    problem.span, problem.latest.point);
        (usable ? warm : cold).push_back(&problem);
    }
    descend(warm, usual_tolerance);
    for (Problem* problem : warm) {
        std::swap(problem->best, problem->latest);
        const Run& run = problem->best;
        problem->has_best = std::isfinite(run.value);
        if (!(run.first_value - run.value < stale_gain) || run.power_is_stuck || run.stream_is_off)
            cold.push_back(problem);
    }
    return cold;
}

void Solver::solve_cold(Problems pending) {
    // A relay with spare antennas has long, shallow valleys, which look like convergence.
    const double tolerance = layout_.m > layout_.n ? usual_tolerance / 4 : usual_tolerance;
    for (int attempt = 0; attempt < max_cold_starts && !pending.empty(); ++attempt) {
        const ColdStart start(layout_, attempt);
        for (Problem* problem : pending)
            start.place(problem->latest.link, problem->latest.point);
        descend(pending, tolerance);
        const double promising = ColdStart::is_equalised(layout_, attempt + 1)
                                     ? hop_for_equalised_start
                                     : hop_for_scattered_start;
        Problems again;
        for (Problem* problem : pending) {
            if (problem->latest.hop_mse < promising)
                again.push_back(problem);
            if (!problem->has_best || problem->latest.value < problem->best.value - worth_a_jump) {
                std::swap(problem->best, problem->latest);
                problem->has_best = std::isfinite(problem->best.value);
            }
        }
        pending = std::move(again);
    }
}

// In single precision where that serves. Double precision goes on from wherever it did not.
void Solver::descend(const Problems& problems, double tolerance) {
    Problems rough, fine, resumed;
    for (Problem* problem : problems)
        (problem->needs_double ? fine : rough).push_back(problem);
    descend_with(engine_.descend_in_single, rough, tolerance);
    std::vector<double> first_values;
    for (Problem* problem : rough) {
        const Run& run = problem->latest;
        if (!run.converged || !(std::abs(run.value - run.last_value) < harmful_rounding)) {
            resumed.push_back(problem);
            first_values.push_back(run.first_value);
        }
    }
    fine.insert(fine.end(), resumed.begin(), resumed.end());
    descend_with(engine_.descend_in_double, fine, tolerance);
    for (std::size_t k = 0; k < resumed.size(); ++k)
        resumed[k]->latest.first_value = first_values[k];
}

void Solver::descend_with(Engine::Descend* kernel, const Problems& problems, double tolerance) {
    if (problems.empty())
        return;
    std::vector<Run*> runs(problems.size());
    std::transform(problems.begin(), problems.end(), runs.begin(),
                   [](Problem* problem) { return &problem->latest; });
    kernel(layout_, {runs.data(), runs.size()}, tolerance, checkpoint_);
    engine_.assess(layout_, {runs.data(), runs.size()}, checkpoint_);
    for (Problem* problem : problems)
        problem->evaluations += problem->latest.evaluations;
}

} // namespace gr::twrelay::design
