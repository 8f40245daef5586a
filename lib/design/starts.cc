#include "starts.h"

#include "scaling.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <random>

namespace gr::twrelay::design {
namespace {

// The best share of its limit for source i if all channels were scalars. From full power, a source
// that drowns its partner at the relay would get the partner switched off.
double starting_power(const Layout& layout, const double (&snr)[4], int i) {
    if (!layout.counts[i])
        return 1;
    const double own = snr[i], partner = 1 + snr[1 - i];
    const double to_self = 1 + snr[2 + i], to_partner = 1 + snr[3 - i];
    const double wanted = std::sqrt((1 + partner / to_partner) * partner * to_self);
    return wanted < own ? wanted / own : 1;
}

// Multiplies B by L⁻ᴴ, where L Lᴴ = Hᴴ H + I, and keeps its norm at 1. Its streams then reach the
// relay at about equal strength, so descent begins with all of them on.
void equalise(const Layout& layout, const double* channel, double* precoder) {
    using Matrix = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor,
                                 max_fixed_relay_antennas, max_source_antennas>;
    const Eigen::Map<const Matrix> h(reinterpret_cast<const Complex*>(channel), layout.m, layout.n);
    Eigen::Map<Matrix> b(reinterpret_cast<Complex*>(precoder), layout.n, layout.d);
    Matrix gram = h.adjoint().lazyProduct(h);
    gram.diagonal().array() += 1 + 1e-12 * h.squaredNorm();
    const Eigen::LLT<Matrix> factor(gram);
    for (int col = 0; col < layout.d; ++col)
        factor.matrixU().solveInPlace(b.col(col));
    b.normalize();
}

} // namespace

ColdStart::ColdStart(const Layout& layout, int attempt)
    : layout_(layout), equalised_(is_equalised(layout, attempt)), pattern_(layout.point_size - 2) {
    std::minstd_rand random(attempt + 1);
    // Even the identities are nudged, because a structured channel can put a saddle exactly there.
    const double spread = attempt == 0 || equalised_ ? 0.05 : 2;
    const auto draw = [&] { return spread * (2.0 * random() / random.max() - 1); };
    const auto fill = [&](double* const matrix, int height, int rows, int cols) {
        for (int col = 0; col < cols; ++col)
            for (int row = 0; row < rows; ++row) {
                double* const entry = matrix + 2 * (col * height + row);
                entry[0] = (row == col) + draw();
                entry[1] = draw();
            }
        const int size = 2 * height * cols;
        const double norm = std::sqrt(sum_of_squares(matrix, size));
        std::for_each(matrix, matrix + size, [&](double& each) { each /= norm; });
    };
    fill(pattern_.data(), layout.m, layout.m, layout.m);
    for (int i : {0, 1})
        fill(&pattern_[layout.relay_size + i * layout.precoder_size], layout.n, layout.antennas[i],
             layout.streams[i]);
}

void ColdStart::place(const double* link, double* point) const {
    const Layout& layout = layout_;
    std::copy_n(pattern_.data(), layout.relay_size, point);
    if (layout.sources_fixed)
        return;
    double snr[4];
    for (int k = 0; k < 4; ++k)
        snr[k] = sum_of_squares(link + k * layout.channel_size, layout.channel_size) /
                 (layout.n * layout.d);
    for (int i : {0, 1}) {
        const bool is_heard = layout.counts[1 - i] || layout.streams[i] == 0;
        const double power = !is_heard ? 0 : equalised_ ? 1 : starting_power(layout, snr, i);
        const double amplitude = std::sqrt(power);
        const int first = layout.relay_size + i * layout.precoder_size;
        for (int k = first; k < first + layout.precoder_size; ++k)
            point[k] = amplitude * pattern_[k];
        point[layout.point_size - 2 + i] = std::sqrt(1.04 - power);
        if (equalised_ && layout.counts[1 - i])
            equalise(layout, link + i * layout.channel_size, point + first);
    }
}

void keep_source_powers(const Layout& layout, double* point) {
    for (int i : {0, 1}) {
        const double* b = point + layout.relay_size + i * layout.precoder_size;
        // At t = 0 the gradient could never lower a source's power.
        point[layout.point_size - 2 + i] =
            std::sqrt(std::max(1 - sum_of_squares(b, layout.precoder_size), 1e-5));
    }
}

} // namespace gr::twrelay::design
