// A port is cut into rows of whole items, at least a vector long, and summed down the columns.
#include "simd.h"

#include <gnuradio/twrelay/dsp/kernels.h>

#include <algorithm>

namespace gr::twrelay::dsp {
namespace {

// Rows summed in single precision before they join the double-precision total.
constexpr std::size_t rows_per_batch = 128;

struct ColumnSums {
    const Input& a;
    const Input& b;
    std::complex<double>* sums;
    std::size_t row_length;
    std::size_t rows;

    template <std::size_t Lanes>
    [[gnu::always_inline]] void run() const {
        for (std::size_t row = 0; row < rows; row += rows_per_batch)
            for (std::size_t column = 0; column < row_length; column += Lanes)
                for (std::size_t i = 0; i < a.ports.size(); i += 2)
                    for (std::size_t j = 0; j < b.ports.size(); j += 2)
                        add_tile<Lanes>(i, j, row, column);
    }

    // Two ports of each signal at once; an odd one out is paired with itself. Lanes past the end
    // of a row read the next one and are dropped.
    template <std::size_t Lanes>
    [[gnu::always_inline]] void add_tile(std::size_t i, std::size_t j, std::size_t row,
                                         std::size_t column) const {
        using S = Simd<Lanes>;
        const std::size_t p = a.ports.size(), q = b.ports.size();
        const Sample* left[] = {a.ports[i], a.ports[std::min(i + 1, p - 1)]};
        const Sample* right[] = {b.ports[j], b.ports[std::min(j + 1, q - 1)]};
        const std::size_t end = std::min(row + rows_per_batch, rows) * row_length;
        typename S::Vector direct[4] = {}, crossed[4] = {};
        for (std::size_t n = row * row_length + column; n < end; n += row_length) {
#pragma GCC unroll 4
            for (std::size_t pair = 0; pair < 4; ++pair) {
                typename S::Vector x, y, swapped;
                S::load(x, left[pair / 2] + n);
                S::load(y, right[pair % 2] + n);
                S::swap_parts(swapped, y);
                direct[pair] += x * y;
                crossed[pair] += x * swapped;
            }
        }
        const std::size_t lanes = std::min(Lanes, row_length - column);
        const std::size_t first_subcarrier = column % a.subcarriers;
#pragma GCC unroll 4
        for (std::size_t pair = 0; pair < 4; ++pair) {
            if (i + pair / 2 >= p || j + pair % 2 >= q)
                continue;
            Sample real[Lanes], imaginary[Lanes];
            S::store(real, direct[pair]);
            S::store(imaginary, crossed[pair]);
            std::complex<double>* entry = sums + (i + pair / 2) * q + j + pair % 2;
            for (std::size_t lane = 0, k = first_subcarrier; lane < lanes; ++lane) {
                entry[k * p * q] +=
                    std::complex<double>(real[lane].real() + real[lane].imag(),
                                         imaginary[lane].imag() - imaginary[lane].real());
                k = k + 1 == a.subcarriers ? 0 : k + 1;
            }
        }
    }
};

constexpr std::size_t round_up(std::size_t value, std::size_t multiple) {
    return (value + multiple - 1) / multiple * multiple;
}

} // namespace

void correlate(const Input& a, const Input& b, std::complex<double>* sums) {
    const std::size_t p = a.ports.size(), q = b.ports.size(), samples = a.samples_per_port();
    std::fill_n(sums, a.subcarriers * p * q, 0.0);
    if (samples == 0)
        return;
    const std::size_t row_length = round_up(max_lanes, a.subcarriers);
    const std::size_t overread = round_up(row_length, max_lanes) - row_length;
    const std::size_t rows = (samples - std::min(samples, overread)) / row_length;
    run_widest(ColumnSums{a, b, sums, row_length, rows});

    for (std::size_t n = rows * row_length; n < samples; ++n) {
        std::complex<double>* entry = sums + n % a.subcarriers * p * q;
        for (const Sample* left : a.ports)
            for (const Sample* right : b.ports)
                *entry++ += left[n] * std::conj(right[n]);
    }
}

} // namespace gr::twrelay::dsp
