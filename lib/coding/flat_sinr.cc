#include <gnuradio/twrelay/coding/flat_sinr.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::twrelay::coding {
namespace {

constexpr double most_surety = 60;

double surety_of(double unreliability) {
    return -std::log(unreliability + 1e-30);
}

} // namespace

FlatSinr::FlatSinr(const double* curves, std::size_t count, std::size_t points, double first_db,
                   double step_db, std::vector<std::size_t> curve_of)
    : columns_(count + 1), points_(points), first_db_(first_db), step_db_(step_db),
      curve_of_(std::move(curve_of)), table_(points * columns_), surety_(count * points) {
    const auto is_known = [count](std::size_t curve) { return curve < count; };
    if (points < 2 || !(step_db > 0) || !std::all_of(curve_of_.begin(), curve_of_.end(), is_known))
        throw std::invalid_argument("curves must have two rising points, and serve every scheme");
    for (std::size_t point = 0; point < points; ++point) {
        for (std::size_t curve = 0, at = point; curve < count; ++curve, at += points) {
            table_[point * columns_ + curve] = curves[at];
            surety_[at] = std::max(surety_of(curves[at]), point ? surety_[at - 1] : -INFINITY);
        }
        const double sinr = std::pow(10, (first_db + point * step_db) / 10);
        table_[point * columns_ + count] = std::log1p(sinr);
    }
}

// Adds each column's mean, interpolated between its points and constant beyond them.
void FlatSinr::average(const double* sinr, std::size_t cells, double* means) const {
    const double per_nat = 10 / M_LN10 / step_db_, first = first_db_ / step_db_,
                 share = 1.0 / cells;
    for (std::size_t cell = 0; cell < cells; ++cell) {
        double place = sinr[cell] > 0 ? per_nat * std::log(sinr[cell]) - first : 0;
        place = std::clamp(place, 0.0, points_ - 2.0);
        const int below = place;
        const double above = share * (place - below), *row = &table_[below * columns_];
        for (std::size_t column = 0; column < columns_; ++column)
            means[column] += (share - above) * row[column] + above * row[columns_ + column];
    }
}

double FlatSinr::invert(std::size_t curve, double mean) const {
    const double *first = &surety_[curve * points_], *last = first + points_ - 1;
    const double surety = std::max(*first, std::min(surety_of(mean), most_surety));
    const double* below = std::upper_bound(first + 1, last + 1, surety) - 1;
    const double beyond = below == last ? 0 : (surety - below[0]) / (below[1] - below[0]);
    return first_db_ + step_db_ * (below - first + beyond);
}

double FlatSinr::judge(const double* sinr, std::size_t slices, std::size_t cells,
                       const std::size_t* packets, double* flat_db) const {
    std::vector<double> means(slices * columns_), nats(slices);
    for (std::size_t slice = 0; slice < slices; ++slice) {
        average(sinr + slice * cells, cells, &means[slice * columns_]);
        nats[slice] = means[slice * columns_ + columns_ - 1];
    }
    for (std::size_t scheme = 0; scheme < schemes(); ++scheme) {
        const std::size_t curve = curve_of_[scheme], count = packets[scheme];
        std::size_t known = count;
        for (std::size_t slice = 0; slice < slices; ++slice, ++flat_db) {
            const std::size_t packet = (2 * slice + 1) * count / (2 * slices);
            if (packet == known) {
                *flat_db = flat_db[-1];
                continue;
            }
            // In units of time that both a slice and a packet are whole numbers of.
            const std::size_t begin = packet * slices, end = begin + slices;
            double sum = 0;
            for (std::size_t part = begin / count; part * count < end; ++part)
                sum += means[part * columns_ + curve] *
                       (std::min((part + 1) * count, end) - std::max(part * count, begin));
            *flat_db = invert(curve, sum / slices);
            known = packet;
        }
    }
    std::nth_element(nats.begin(), nats.begin() + slices / 2, nats.end());
    return nats[slices / 2];
}

} // namespace gr::twrelay::coding
