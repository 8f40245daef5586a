// The direct solver for a stretch of a batch: which precision a link gets, and when it tries again.
#pragma once

#include "engine.h"

#include <vector>

namespace gr::twrelay::design {

// Each stage runs on all the links that need it, so that they fill the lanes. Whether a link needs
// it depends on that link alone.
class Solver {
public:
    Solver(const Engine& engine, const Links& links, const Objective& objective, const Given& given,
           Checkpoint& checkpoint);

    void solve(std::size_t first, std::size_t count, const Designs& designs);

private:
    struct Problem {
        Run latest, best;
        double* span;
        bool has_best;
        bool needs_double;
        int evaluations;
    };
    using Problems = std::vector<Problem*>;

    void load(std::size_t first, std::size_t count);
    void assess_given(std::size_t first);
    Problems solve_warm(std::size_t first); // returns those whose result cannot be trusted
    void solve_cold(Problems pending);
    void descend(const Problems& problems, double tolerance);
    void descend_with(Engine::Descend* kernel, const Problems& problems, double tolerance);

    const Engine& engine_;
    const Links& links_;
    const Given& given_;
    Checkpoint& checkpoint_;
    const Layout layout_;
    std::vector<Problem> problems_;
    std::vector<double> storage_;
};

} // namespace gr::twrelay::design
