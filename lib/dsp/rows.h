// Rows of complex numbers, one a subcarrier, with real and imaginary parts apart and padded with
// zeros, so that plain loops over them vectorise.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

#include <algorithm>

namespace gr::twrelay::dsp {

class Rows {
public:
    static constexpr std::size_t multiple = 8;

    Rows(std::size_t count, std::size_t subcarriers)
        : width((subcarriers + multiple - 1) / multiple * multiple), subcarriers_(subcarriers),
          parts_(2 * count * width) {}

    // From matrices (subcarriers, rows, columns); entry (i, j) becomes row i · columns + j.
    Rows(const Sample* matrices, std::size_t entries, std::size_t subcarriers, float sign = 1)
        : Rows(entries, subcarriers) {
        for (std::size_t k = 0; k < subcarriers; ++k)
            for (std::size_t entry = 0; entry < entries; ++entry) {
                re(entry)[k] = sign * matrices[k * entries + entry].real();
                im(entry)[k] = sign * matrices[k * entries + entry].imag();
            }
    }

    [[gnu::always_inline]] float* re(std::size_t row) { return &parts_[2 * row * width]; }
    [[gnu::always_inline]] float* im(std::size_t row) { return re(row) + width; }

    [[gnu::always_inline]] void load(std::size_t row, const Sample* from, Sample factor) {
        const float* parts = reinterpret_cast<const float*>(from);
        float *real = re(row), *imaginary = im(row);
#pragma GCC ivdep
        for (std::size_t k = 0, count = subcarriers_; k < count; ++k) {
            real[k] = parts[2 * k] * factor.real() - parts[2 * k + 1] * factor.imag();
            imaginary[k] = parts[2 * k] * factor.imag() + parts[2 * k + 1] * factor.real();
        }
    }

    [[gnu::always_inline]] void store(std::size_t row, Sample* to) {
        float* parts = reinterpret_cast<float*>(to);
        const float *real = re(row), *imaginary = im(row);
#pragma GCC ivdep
        for (std::size_t k = 0, count = subcarriers_; k < count; ++k) {
            parts[2 * k] = real[k];
            parts[2 * k + 1] = imaginary[k];
        }
    }

    // These rows become, or with `add` gain, the product of a (rows, columns) matrix and a vector.
    [[gnu::always_inline]] void product(Rows& matrix, Rows& vector, std::size_t rows,
                                        std::size_t columns, bool add) {
        typedef float Lanes __attribute__((vector_size(4 * multiple), aligned(4), may_alias));
        const std::size_t step = width / multiple;
        const Lanes* entries = reinterpret_cast<const Lanes*>(matrix.parts_.data());
        const Lanes* inputs = reinterpret_cast<const Lanes*>(vector.parts_.data());
        Lanes* to = reinterpret_cast<Lanes*>(parts_.data());
        for (std::size_t i = 0; i < rows; ++i, to += 2 * step, entries += 2 * step * columns)
            for (std::size_t k = 0; k < step; ++k) {
                Lanes real = add ? to[k] : Lanes{}, imaginary = add ? to[step + k] : Lanes{};
                for (std::size_t n = k; n < 2 * step * columns; n += 2 * step) {
                    real += entries[n] * inputs[n] - entries[n + step] * inputs[n + step];
                    imaginary += entries[n] * inputs[n + step] + entries[n + step] * inputs[n];
                }
                to[k] = real;
                to[step + k] = imaginary;
            }
    }

    const std::size_t width;

private:
    std::size_t subcarriers_;
    std::vector<float> parts_;
};

} // namespace gr::twrelay::dsp
