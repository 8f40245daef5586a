#include "signal_argument.h"

#include <gnuradio/twrelay/estimation/prediction.h>
#include <gnuradio/twrelay/modem/bit_packing.h>
#include <gnuradio/twrelay/modem/delays.h>

namespace gr::twrelay::bindings {
namespace {

using Channel = Table<modem::Entry>;
using Integers = Table<std::int32_t>;

modem::Band band_of(const py::array& channel, std::size_t fft_size) {
    if (!channel.ndim() || !channel.size() || channel.shape(0) % 2)
        refuse("channel", "must have an even number of subcarriers");
    return {fft_size, std::size_t(channel.shape(0)),
            std::size_t(channel.size() / channel.shape(0))};
}

Channel measure(py::handle signal, const Table<dsp::Sample>& sounder) {
    const InputArgument received(signal, "received");
    const std::size_t antennas = sounder.ndim() == 3 ? sounder.shape(2) : 0;
    require_shape(sounder, "sounder", {received.subcarriers, received.items, antennas});
    Channel measured({received.subcarriers, received.ports.size(), antennas});
    modem::measure(received, sounder.data(), antennas, measured.mutable_data());
    return measured;
}

py::tuple smooth(const Channel& measured, const Channel& basis) {
    const modem::Band band = band_of(measured, 0);
    const std::size_t size = basis.size() / band.subcarriers;
    require_shape(basis, "basis", {band.subcarriers, size});
    Channel smoothed = shaped_like<modem::Entry>(measured);
    const double noise =
        modem::smooth(band, basis.data(), size, measured.data(), smoothed.mutable_data());
    return py::make_tuple(smoothed, noise);
}

Channel align(const Channel& held, const Channel& measured, std::size_t fft_size) {
    if (held.size() != measured.size())
        refuse("held", "must be of the size of measured");
    Channel aligned = shaped_like<modem::Entry>(held);
    modem::align(band_of(held, fft_size), held.data(), measured.data(), aligned.mutable_data());
    return aligned;
}

Channel predict(const Channel& history, std::size_t order, std::size_t stride, std::size_t steps) {
    if (history.ndim() < 2 || !history.size() || order >= std::size_t(history.shape(0)) || !stride)
        refuse("history", "must have subcarriers, and more frames than the order");
    std::vector<py::ssize_t> shape(history.shape(), history.shape() + history.ndim());
    const std::size_t frames = std::exchange(shape[0], steps), subcarriers = shape[1];
    Channel coming(shape);
    estimation::predict({reinterpret_cast<const double*>(history.data()), frames, subcarriers,
                         2 * history.size() / (frames * subcarriers)},
                        order, stride, steps, reinterpret_cast<double*>(coming.mutable_data()));
    return coming;
}

py::tuple compare(const Channel& first, const Channel& second) {
    if (first.size() != second.size() || !first.size())
        refuse("first", "must be of the size of second, and not empty");
    const modem::Likeness found = modem::compare(first.data(), second.data(), first.size());
    return py::make_tuple(found.first, found.second, found.shared, found.apart);
}

Table<dsp::Sample> steer(const Channel& channel, const Channel& beam) {
    if (channel.ndim() != 3)
        refuse("channel", "must have shape (K, rx, tx)");
    const std::size_t k = channel.shape(0), rx = channel.shape(1), tx = channel.shape(2);
    require_shape(beam, "beam", {k, tx});
    Table<dsp::Sample> paths({k, rx});
    modem::steer({0, k, rx * tx}, channel.data(), beam.data(), tx, paths.mutable_data());
    return paths;
}

Channel blend(const Channel& first, const Channel& second, double share) {
    if (first.size() != second.size())
        refuse("first", "must be of the size of second");
    Channel mix = shaped_like<modem::Entry>(first);
    modem::blend(first.data(), second.data(), first.size(), share, mix.mutable_data());
    return mix;
}

modem::Rows rows_of(const Integers& widths, std::size_t columns) {
    for (py::ssize_t row = 0; row < widths.size(); ++row)
        if (widths.data()[row] < 0 || widths.data()[row] > modem::max_width)
            refuse("widths", "must be from 0 to 15");
    return {widths.data(), std::size_t(widths.size()), columns};
}

std::size_t columns_of(const Integers& rows) {
    if (rows.ndim() != 2)
        refuse("rows", "must have two axes");
    return rows.shape(1);
}

Integers widths_for(const Integers& rows) {
    const std::size_t columns = columns_of(rows);
    Integers widths(rows.shape(0));
    for (py::ssize_t row = 0; row < widths.size(); ++row)
        widths.mutable_data()[row] = modem::width_for(rows.data() + row * columns, columns);
    return widths;
}

py::bytes pack(const Integers& rows, const Integers& widths) {
    const std::size_t columns = columns_of(rows);
    require_shape(widths, "widths", {std::size_t(rows.shape(0))});
    return modem::pack(rows_of(widths, columns), rows.data());
}

py::object unpack(const py::bytes& data, const Integers& widths, std::size_t columns) {
    const std::string_view bytes(data);
    const modem::Rows rows = rows_of(widths, columns);
    if (bytes.size() != rows.bytes())
        return py::none();
    Integers values({rows.count, columns});
    modem::unpack(rows, bytes, values.mutable_data());
    return values;
}

} // namespace

PYBIND11_MODULE(_csi, module) {
    module.doc() = "Channel estimates, and the bits that carry them; see _csi.pyi.";
    module.attr("MAX_WIDTH") = modem::max_width;
    module.def("measure", measure).def("smooth", smooth).def("align", align);
    module.def("predict", predict).def("compare", compare).def("blend", blend).def("steer", steer);
    module.def("centre", [](const Channel& channel, std::size_t fft_size) {
        return modem::centre(band_of(channel, fft_size), channel.data());
    });
    module.def("widths_for", widths_for).def("pack", pack).def("unpack", unpack);
}

} // namespace gr::twrelay::bindings
