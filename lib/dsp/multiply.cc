// A port is treated as one flat run of samples whose weights repeat every K, so the vectors are
// full whatever K is.
#include "simd.h"

#include <gnuradio/twrelay/dsp/kernels.h>

#include <algorithm>
#include <array>

namespace gr::twrelay::dsp {
namespace {

constexpr std::size_t max_group = 4; // inputs held in registers at once

// outputs = addends + weights · inputs, for `Group` inputs and a multiple of `max_lanes` samples.
template <std::size_t Group>
struct Pass {
    std::array<const Sample*, Group> inputs;
    const Sample* const* addends; // null for zero
    Sample* const* outputs;
    std::size_t output_count;
    const Sample* weights; // see `spread_weights`
    std::size_t subcarriers;
    std::size_t first_subcarrier;
    std::size_t samples;

    template <std::size_t Lanes>
    [[gnu::always_inline]] void run() const {
        using S = Simd<Lanes>;
        const Pass pass = *this; // a local copy, which the stores cannot alias
        const std::size_t row = pass.subcarriers + max_lanes - 1;
        const std::size_t step = Lanes % pass.subcarriers;
        std::size_t k = pass.first_subcarrier;
        for (std::size_t n = 0; n < pass.samples; n += Lanes) {
            typename S::Vector x[Group], swapped[Group];
#pragma GCC unroll 4
            for (std::size_t i = 0; i < Group; ++i) {
                S::load(x[i], pass.inputs[i] + n);
                S::swap_parts(swapped[i], x[i]);
            }
            const Sample* weight = pass.weights + k;
            for (std::size_t o = 0; o < pass.output_count; ++o) {
                typename S::Vector direct{}, crossed{}, real, imaginary;
                if (pass.addends)
                    S::load(direct, pass.addends[o] + n);
#pragma GCC unroll 4
                for (std::size_t i = 0; i < Group; ++i, weight += 2 * row) {
                    S::load(real, weight);
                    S::load(imaginary, weight + row);
                    direct += real * x[i];
                    crossed += imaginary * swapped[i];
                }
                direct += crossed;
                S::store(pass.outputs[o] + n, direct);
            }
            k += step;
            if (k >= pass.subcarriers)
                k -= pass.subcarriers;
        }
    }
};

struct Product {
    const Sample* matrix;
    float sign;
    const Input& inputs;
    const Output& outputs;
};

// For each output and each input of the group, a row of (re, re) and a row of (−im, im) over the
// subcarriers. The rows wrap round, so that a vector can be loaded from any subcarrier.
std::vector<Sample> spread_weights(const Product& product, std::size_t first, std::size_t group) {
    const std::size_t in = product.inputs.ports.size(), out = product.outputs.ports.size();
    const std::size_t subcarriers = product.outputs.subcarriers;
    const std::size_t row = subcarriers + max_lanes - 1;
    std::vector<Sample> weights(out * group * 2 * row);
    Sample* to = weights.data();
    for (std::size_t o = 0; o < out; ++o)
        for (std::size_t i = first; i < first + group; ++i, to += 2 * row)
            for (std::size_t n = 0, k = 0; n < row; ++n, k = k + 1 == subcarriers ? 0 : k + 1) {
                const Sample weight = product.sign * product.matrix[(k * out + o) * in + i];
                to[n] = {weight.real(), weight.real()};
                to[row + n] = {-weight.imag(), weight.imag()};
            }
    return weights;
}

// The last few samples go through the same vector code, padded, so that they round as the rest do.
template <std::size_t Group>
void run_tail(const Pass<Group>& body, std::size_t count) {
    const std::size_t start = body.samples;
    Sample inputs[Group][max_lanes] = {};
    Pass<Group> tail = body;
    for (std::size_t i = 0; i < Group; ++i) {
        std::copy_n(body.inputs[i] + start, count, inputs[i]);
        tail.inputs[i] = inputs[i];
    }
    Sample sum[max_lanes] = {};
    Sample* const port = sum;
    tail.addends = body.addends ? &port : nullptr;
    tail.outputs = &port;
    tail.output_count = 1;
    tail.first_subcarrier = start % body.subcarriers;
    tail.samples = max_lanes;
    for (std::size_t o = 0; o < body.output_count; ++o) {
        if (body.addends)
            std::copy_n(body.addends[o] + start, count, sum);
        tail.weights = body.weights + o * Group * 2 * (body.subcarriers + max_lanes - 1);
        run_widest(tail);
        std::copy_n(sum, count, body.outputs[o] + start);
    }
}

template <std::size_t Group>
void add_group(const Product& product, std::size_t first, const Sample* const* addends) {
    const Output& outputs = product.outputs;
    const std::vector<Sample> weights = spread_weights(product, first, Group);
    const std::size_t left_over = outputs.samples_per_port() % max_lanes;
    Pass<Group> pass{};
    std::copy_n(product.inputs.ports.begin() + first, Group, pass.inputs.begin());
    pass.addends = addends;
    pass.outputs = outputs.ports.data();
    pass.output_count = outputs.ports.size();
    pass.weights = weights.data();
    pass.subcarriers = outputs.subcarriers;
    pass.samples = outputs.samples_per_port() - left_over;
    run_widest(pass);
    if (left_over)
        run_tail(pass, left_over);
}

void add_product(const Product& product, const Sample* const* addends) {
    const auto& outputs = product.outputs.ports;
    const std::size_t in = product.inputs.ports.size();
    const std::size_t samples = product.outputs.samples_per_port();
    if (samples == 0 || outputs.empty())
        return;
    if (in == 0)
        for (std::size_t o = 0; o < outputs.size(); ++o) {
            if (!addends)
                std::fill_n(outputs[o], samples, Sample{});
            else if (addends[o] != outputs[o])
                std::copy_n(addends[o], samples, outputs[o]);
        }
    constexpr std::array by_size{add_group<1>, add_group<2>, add_group<3>, add_group<max_group>};
    for (std::size_t first = 0; first < in; first += max_group) {
        by_size[std::min(in - first, max_group) - 1](product, first, addends);
        addends = outputs.data();
    }
}

} // namespace

void multiply(const Sample* matrix, const Input& inputs, const Output& outputs) {
    add_product({matrix, 1, inputs, outputs}, nullptr);
}

void subtract_product(const Sample* matrix, const Input& inputs, const Input& minuend,
                      const Output& outputs) {
    add_product({matrix, -1, inputs, outputs}, minuend.ports.data());
}

} // namespace gr::twrelay::dsp
