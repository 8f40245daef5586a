// The direct solver: precoders of least MSE or most rate for a batch of two-way relay links.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <functional>

namespace gr::twrelay::design {

using Complex = std::complex<double>;

inline constexpr int max_source_antennas = 16, max_relay_antennas = 64;
// A relay is solved in N_1 + N_2 dimensions at most, but a fixed one has to be taken whole.
inline constexpr int max_fixed_relay_antennas = 2 * max_source_antennas;

struct Shape {
    std::array<int, 2> source_antennas; // N_1 and N_2
    int relay_antennas;                 // M
    std::array<int, 2> streams;         // d_i, from 0 to N_i
};

// With E_i the error covariance at source i: Σ w_i Tr E_i, or for `rate` Σ w_i log det E_i.
struct Objective {
    bool rate = false;
    std::array<double, 2> weights{1, 1}; // from 0 to 1

    bool is_total_mse() const { return !rate && weights[0] == 1 && weights[1] == 1; }
};

// Every array below is in C order, with the batch as its first axis.

struct Links {
    Shape shape;
    std::size_t count;
    std::array<const Complex*, 2> h; // (M, N_i)
    std::array<const Complex*, 2> g; // (N_i, M)
    const double* power;             // source 1, source 2, relay
    const double* noise;
};

// What the solver may build on; a null pointer gives nothing.
struct Given {
    std::array<const Complex*, 2> a{}; // (N_i, d_i)
    const Complex* ar = nullptr;       // (M, M); asks for a warm start, which needs `a` too
    bool sources_fixed = false;        // hold `a` and design the relay alone
    bool relay_fixed = false;          // with `sources_fixed`: only scale `ar` to the relay's limit
};

struct Designs {
    std::array<Complex*, 2> a;  // (N_i, d_i)
    Complex* ar;                // (M, M)
    std::array<Complex*, 2> w;  // (d_ī, N_i): the decoder at source i
    std::array<double*, 2> mse; // (d_ī): at that decoder's outputs
    double* total_mse;
    int* evaluations; // of the cost function
};

// Designs each link on its own: neither the rest of the batch nor the thread count changes a bit.
// A large batch is shared among at most `threads`, or with 0 among all that the process may run.
// `checkpoint` runs often, on the calling thread only, and may throw to give up.
void solve_direct(const Links& links, const Objective& objective, const Given& given,
                  const Designs& designs, unsigned threads,
                  const std::function<void()>& checkpoint);

// The length of a point of the cost function; lib/design/cost.h gives its layout.
std::size_t point_size(const Shape& shape);

// The function that the solver minimises, and its gradient, for the first link. M ≤ N_1 + N_2.
double direct_cost(const Links& links, const Objective& objective, const double* point,
                   double* gradient);

} // namespace gr::twrelay::design
