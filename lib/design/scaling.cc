#include "scaling.h"

#include "span.h"

#include <algorithm>
#include <cmath>

namespace gr::twrelay::design {
namespace {

// From a matrix in C order, to columns that are `height` entries apart.
void load(double* to, int height, const Complex* from, int rows, int cols, double gain) {
    for (int col = 0; col < cols; ++col, to += 2 * (height - rows))
        for (int row = 0; row < rows; ++row) {
            *to++ = gain * from[row * cols + col].real();
            *to++ = gain * from[row * cols + col].imag();
        }
}

// The reverse, to matrix `index` of a batch.
void store(const double* from, int height, Complex* batch, std::size_t index, int rows, int cols,
           double gain) {
    Complex* to = batch + index * rows * cols;
    for (int row = 0; row < rows; ++row)
        for (int col = 0; col < cols; ++col) {
            const double* entry = from + 2 * (col * height + row);
            *to++ = {gain * entry[0], gain * entry[1]};
        }
}

} // namespace

Layout::Layout(const Shape& shape, const Objective& objective, const Given& given)
    : antennas{shape.source_antennas[0], shape.source_antennas[1]},
      streams{shape.streams[0], shape.streams[1]}, sources_fixed(given.sources_fixed),
      by_rate(objective.rate), is_weighted(!objective.is_total_mse()),
      weights{objective.weights[0], objective.weights[1]},
      counts{streams[1] > 0 && weights[0] > 0, streams[0] > 0 && weights[1] > 0} {
    is_reduced = shape.relay_antennas > antennas[0] + antennas[1] && !given.relay_fixed;
    n = std::max(antennas[0], antennas[1]);
    m = is_reduced ? antennas[0] + antennas[1] : shape.relay_antennas;
    d = std::max({streams[0], streams[1], 1});
    relay_size = 2 * m * m;
    precoder_size = 2 * n * d;
    channel_size = 2 * m * n;
    link_size = 4 * channel_size;
    point_size = relay_size + 2 * precoder_size + 2;
    free_size = sources_fixed ? relay_size : point_size;
    span_size = is_reduced ? 4 * shape.relay_antennas * m : 0;
    outcome_size = 4 * precoder_size + 2 * d;
}

void read_link(const Layout& layout, const Links& links, std::size_t index, double* link,
               double* span) {
    const double *power = links.power + 3 * index, *noise = links.noise + 3 * index;
    const int m = links.shape.relay_antennas;
    std::array<const Complex*, 2> h, g;
    for (int i : {0, 1}) {
        h[i] = links.h[i] + index * m * layout.antennas[i];
        g[i] = links.g[i] + index * m * layout.antennas[i];
    }
    const auto load_all = [&] {
        if (layout.antennas[0] != layout.antennas[1])
            std::fill_n(link, layout.link_size, 0.0);
        for (int i : {0, 1}) {
            load(link + i * layout.channel_size, layout.m, h[i], layout.m, layout.antennas[i],
                 std::sqrt(power[i]) / std::sqrt(noise[2]));
            load(link + (2 + i) * layout.channel_size, layout.n, g[i], layout.antennas[i], layout.m,
                 std::sqrt(power[2]) / std::sqrt(noise[i]));
        }
    };
    if (!layout.is_reduced)
        return load_all();
    // Doubles, since an array of `Complex` would be cleared for every link.
    double reduced[4 * max_fixed_relay_antennas * max_fixed_relay_antennas];
    reduce_channels(links.shape, h, g, span, reinterpret_cast<Complex*>(reduced));
    load_all();
}

void read_sources(const Layout& layout, const Links& links, const Given& given, std::size_t index,
                  double* point) {
    for (int i : {0, 1}) {
        double* b = point + layout.relay_size + i * layout.precoder_size;
        std::fill_n(b, layout.precoder_size, 0.0);
        const int rows = layout.antennas[i], cols = layout.streams[i];
        load(b, layout.n, given.a[i] + index * rows * cols, rows, cols,
             1 / std::sqrt(links.power[3 * index + i]));
    }
}

bool read_relay(const Layout& layout, const Links& links, const Given& given, std::size_t index,
                const double* span, double* point) {
    const int m = links.shape.relay_antennas;
    if (layout.is_reduced)
        reduce_relay(links.shape, span, given.ar + index * m * m, point);
    else
        load(point, m, given.ar + index * m * m, m, m, 1);
    const auto scale = [&](double gain) {
        for (int k = 0; k < layout.relay_size; ++k)
            point[k] *= gain;
    };
    double largest = 0;
    for (int k = 0; k < layout.relay_size; ++k)
        largest = std::max(largest, std::abs(point[k]));
    if (!std::isnormal(largest))
        return false;
    scale(1 / largest); // first, so that the squares stay in range
    scale(1 / std::sqrt(sum_of_squares(point, layout.relay_size)));
    return true;
}

void write_design(const Layout& layout, const Links& links, const Run& run, const double* span,
                  std::size_t index, const Designs& designs) {
    const double *power = links.power + 3 * index, *noise = links.noise + 3 * index;
    const double root_c = std::sqrt(run.relay_power);
    const int n = layout.n, m = links.shape.relay_antennas, d = layout.d,
              size = layout.precoder_size;
    const double relay_gain = std::sqrt(power[2]) / std::sqrt(noise[2]) / root_c;
    if (layout.is_reduced)
        expand_relay(links.shape, span, run.point, relay_gain, designs.ar + index * m * m);
    else
        store(run.point, m, designs.ar, index, m, m, relay_gain);
    for (int i : {0, 1}) {
        const int own = layout.streams[i], heard = layout.streams[1 - i];
        store(run.outcome + i * size, n, designs.a[i], index, layout.antennas[i], own,
              std::sqrt(power[i]));
        store(run.outcome + (2 + i) * size, d, designs.w[i], index, heard, layout.antennas[i],
              root_c / std::sqrt(noise[i]));
        std::copy_n(run.outcome + 4 * size + i * d, heard, designs.mse[i] + index * heard);
    }
    designs.total_mse[index] = run.total_mse;
}

} // namespace gr::twrelay::design
