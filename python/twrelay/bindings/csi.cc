#include "signal_argument.h"

#include <gnuradio/twrelay/modem/delays.h>

namespace gr::twrelay::bindings {
namespace {

using Channel = Table<modem::Entry>;
using Integers = Table<std::int32_t>;
constexpr int max_width = 15;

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

std::size_t bytes_for(const Integers& widths, std::size_t columns) {
    std::size_t bits = 0;
    for (py::ssize_t row = 0; row < widths.size(); ++row) {
        if (widths.data()[row] < 0 || widths.data()[row] > max_width)
            refuse("widths", "must be from 0 to 15");
        bits += widths.data()[row] * columns;
    }
    return (bits + 7) / 8;
}

std::size_t columns_of(const Integers& rows) {
    if (rows.ndim() != 2)
        refuse("rows", "must have two axes");
    return rows.shape(1);
}

Integers widths_for(const Integers& rows) {
    const std::size_t columns = columns_of(rows);
    Integers widths(rows.shape(0));
    const std::int32_t* value = rows.data();
    for (py::ssize_t row = 0; row < widths.size(); ++row) {
        std::uint32_t used = 0;
        for (std::size_t column = 0; column < columns; ++column, ++value)
            used |= *value ? std::uint32_t(std::max(*value, ~*value)) << 1 | 1 : 0;
        widths.mutable_data()[row] = used ? 32 - __builtin_clz(used) : 0;
    }
    return widths;
}

py::bytes pack(const Integers& rows, const Integers& widths) {
    const std::size_t columns = columns_of(rows);
    require_shape(widths, "widths", {std::size_t(rows.shape(0))});
    std::string bytes(bytes_for(widths, columns), 0);
    std::size_t at = 0;
    for (py::ssize_t n = 0; n < rows.size(); ++n) {
        const int width = widths.data()[n / columns];
        const std::uint32_t offset = std::uint32_t(rows.data()[n]) + (1 << width >> 1);
        for (int place = 0; place < width; ++place, ++at)
            bytes[at / 8] |= (offset >> place & 1) << (7 - at % 8);
    }
    return bytes;
}

py::object unpack(const py::bytes& data, const Integers& widths, std::size_t columns) {
    const std::string_view bytes(data);
    if (bytes.size() != bytes_for(widths, columns))
        return py::none();
    Integers rows({std::size_t(widths.size()), columns});
    std::int32_t* value = rows.mutable_data();
    std::size_t at = 0;
    for (py::ssize_t row = 0; row < widths.size(); ++row)
        for (std::size_t column = 0; column < columns; ++column, ++value) {
            *value = -(1 << widths.data()[row] >> 1);
            for (int place = 0; place < widths.data()[row]; ++place, ++at)
                *value += (std::uint8_t(bytes[at / 8]) >> (7 - at % 8) & 1) << place;
        }
    return rows;
}

} // namespace

PYBIND11_MODULE(_csi, module) {
    module.doc() = "Channel estimates, and the bits that carry them; see _csi.pyi.";
    module.attr("MAX_WIDTH") = max_width;
    module.def("measure", measure).def("smooth", smooth).def("align", align);
    module.def("centre", [](const Channel& channel, std::size_t fft_size) {
        return modem::centre(band_of(channel, fft_size), channel.data());
    });
    module.def("widths_for", widths_for).def("pack", pack).def("unpack", unpack);
}

} // namespace gr::twrelay::bindings
