#include "solver.h"

#include <memory>

namespace gr::twrelay::design {
namespace {

template <int N, int M, int D>
struct Size {
    using CostType = Cost<N, M, D>;
    using SolverType = Solver<N, M, D>;

    static bool fits(const Shape& shape) {
        return N == Eigen::Dynamic || (shape.source_antennas == N && shape.relay_antennas == M &&
                                       padded_streams(shape) == D);
    }
};

template <class... Sizes, class Job>
void run_first_fit(const Shape& shape, const Job& job) {
    (void)((Sizes::fits(shape) && (job(Sizes{}), true)) || ...);
}

// Each fixed size is several times faster than the general one, and adds seconds to the build.
template <class Job>
void with_size(const Shape& shape, const Job& job) {
    run_first_fit<Size<2, 2, 1>, Size<2, 2, 2>, Size<2, 3, 1>, Size<2, 3, 2>, Size<2, 4, 1>,
                  Size<2, 4, 2>, Size<4, 4, 4>,
                  Size<Eigen::Dynamic, Eigen::Dynamic, Eigen::Dynamic>>(shape, job);
}

} // namespace

void solve_direct(const Links& links, const Given& given, const Designs& designs,
                  const std::function<void()>& checkpoint) {
    with_size(links.shape, [&](auto size) {
        const auto solver = std::make_unique<typename decltype(size)::SolverType>(links.shape);
        for (std::size_t index = 0; index < links.count; ++index) {
            checkpoint();
            solver->solve(links, given, designs, index);
        }
    });
}

std::size_t point_size(const Shape& shape) {
    const int n = shape.source_antennas, m = shape.relay_antennas;
    return 2 * m * m + 4 * n * padded_streams(shape) + 2;
}

double direct_cost(const Links& links, const double* point, double* gradient) {
    double value = 0;
    with_size(links.shape, [&](auto size) {
        using CostType = typename decltype(size)::CostType;
        const std::size_t length = point_size(links.shape);
        typename CostType::Point at(length), slope(length);
        std::copy_n(point, length, at.data());
        CostType cost(links.shape);
        cost.set_link(links, 0);
        value = cost(at, slope);
        std::copy_n(slope.data(), length, gradient);
    });
    return value;
}

} // namespace gr::twrelay::design
