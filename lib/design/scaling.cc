#include "scaling.h"

#include <algorithm>
#include <cmath>

namespace gr::twrelay::design {
namespace {

// From matrix `index` of a batch in C order, to columns.
void load(double* to, const Complex* batch, std::size_t index, int rows, int cols, double gain) {
    const Complex* from = batch + index * rows * cols;
    for (int col = 0; col < cols; ++col)
        for (int row = 0; row < rows; ++row) {
            *to++ = gain * from[row * cols + col].real();
            *to++ = gain * from[row * cols + col].imag();
        }
}

// The reverse, from columns that are `height` entries apart.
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

Layout::Layout(const Shape& shape, bool fixed)
    : n(shape.source_antennas), m(shape.relay_antennas),
      d(std::max({shape.streams[0], shape.streams[1], 1})),
      streams{shape.streams[0], shape.streams[1]}, sources_fixed(fixed), relay_size(2 * m * m),
      precoder_size(2 * n * d), channel_size(2 * m * n), link_size(4 * channel_size),
      point_size(relay_size + 2 * precoder_size + 2), free_size(fixed ? relay_size : point_size),
      outcome_size(4 * precoder_size + 2 * d) {}

void read_link(const Layout& layout, const Links& links, std::size_t index, double* link) {
    const double *power = links.power + 3 * index, *noise = links.noise + 3 * index;
    for (int i : {0, 1}) {
        load(link + i * layout.channel_size, links.h[i], index, layout.m, layout.n,
             std::sqrt(power[i]) / std::sqrt(noise[2]));
        load(link + (2 + i) * layout.channel_size, links.g[i], index, layout.n, layout.m,
             std::sqrt(power[2]) / std::sqrt(noise[i]));
    }
}

void read_sources(const Layout& layout, const Links& links, const Given& given, std::size_t index,
                  double* point) {
    for (int i : {0, 1}) {
        double* b = point + layout.relay_size + i * layout.precoder_size;
        std::fill_n(b, layout.precoder_size, 0.0);
        load(b, given.a[i], index, layout.n, layout.streams[i],
             1 / std::sqrt(links.power[3 * index + i]));
    }
}

bool read_relay(const Layout& layout, const Given& given, std::size_t index, double* point) {
    load(point, given.ar, index, layout.m, layout.m, 1);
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

void write_design(const Layout& layout, const Links& links, const Run& run, std::size_t index,
                  const Designs& designs) {
    const double *power = links.power + 3 * index, *noise = links.noise + 3 * index;
    const double root_c = std::sqrt(run.relay_power);
    const int n = layout.n, m = layout.m, d = layout.d, size = layout.precoder_size;
    store(run.point, m, designs.ar, index, m, m,
          std::sqrt(power[2]) / std::sqrt(noise[2]) / root_c);
    for (int i : {0, 1}) {
        const int own = layout.streams[i], heard = layout.streams[1 - i];
        store(run.outcome + i * size, n, designs.a[i], index, n, own, std::sqrt(power[i]));
        store(run.outcome + (2 + i) * size, d, designs.w[i], index, heard, n,
              root_c / std::sqrt(noise[i]));
        std::copy_n(run.outcome + 4 * size + i * d, heard, designs.mse[i] + index * heard);
    }
    designs.total_mse[index] = run.total_mse;
}

} // namespace gr::twrelay::design
