#include "baton.h"
#include "signal_argument.h"

#include <gnuradio/twrelay/coding/block_code.h>
#include <gnuradio/twrelay/coding/convolutional.h>
#include <gnuradio/twrelay/coding/flat_sinr.h>
#include <gnuradio/twrelay/coding/ldpc_burst.h>
#include <gnuradio/twrelay/dsp/kernels.h>

#include <pybind11/stl.h>

namespace gr::twrelay::bindings {
namespace {

using coding::BlockCode;
using coding::FlatSinr;
using coding::LdpcBurst;
using coding::LdpcCode;
template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

BlockCode make_code(int bits_per_symbol, std::size_t cells, std::size_t capacity,
                    const Array<std::int32_t>& places) {
    return {bits_per_symbol, cells, capacity, {places.data(), places.data() + places.size()}};
}

template <class Code>
void check_count(const Code& code, const char* name, std::size_t count) {
    if (count > code.blocks())
        refuse(name, "must be at most " + std::to_string(code.blocks()) + " blocks");
}

template <class Code>
void check_cells(const Code& code, const char* name, const py::array& array) {
    if (std::size_t(array.size()) != code.cells())
        refuse(name, "must have " + std::to_string(code.cells()) + " cells, not " +
                         std::to_string(array.size()));
}

template <class Code>
Array<std::uint8_t> encode(const Code& code, const std::vector<py::bytes>& data,
                           std::uint32_t salt) {
    check_count(code, "data", data.size());
    std::vector<std::string_view> blocks;
    for (const py::bytes& block : data) {
        blocks.emplace_back(PyBytes_AS_STRING(block.ptr()), PyBytes_GET_SIZE(block.ptr()));
        if (blocks.back().size() > code.capacity())
            refuse("data", "has " + std::to_string(blocks.back().size()) + " bytes, but only " +
                               std::to_string(code.capacity()) + " fit in a block");
    }
    Array<std::uint8_t> labels(code.cells());
    std::uint8_t* out = labels.mutable_data();
    {
        const OutOfPython released(code.cells());
        code.encode(blocks, salt, out);
    }
    return labels;
}

template <class Code>
py::list decode(const Code& code, const Array<dsp::Sample>& unbiased, const Array<float>& sinr,
                std::uint32_t salt, std::size_t count) {
    check_cells(code, "unbiased", unbiased);
    check_cells(code, "sinr", sinr);
    check_count(code, "count", count);
    std::string data(count * code.capacity(), 0);
    std::vector<bool> intact;
    {
        const OutOfPython released(code.cells());
        intact = code.decode(unbiased.data(), sinr.data(), salt, count,
                             reinterpret_cast<std::uint8_t*>(data.data()));
    }
    py::list blocks;
    for (std::size_t index = 0; index < count; ++index)
        if (intact[index])
            blocks.append(py::bytes(data.data() + index * code.capacity(), code.capacity()));
        else
            blocks.append(py::none());
    return blocks;
}

Array<std::uint8_t> viterbi(const Array<std::uint8_t>& soft) {
    const py::ssize_t count = soft.size() / 2 - py::ssize_t(coding::tail_bits);
    if (soft.size() % 2 || count <= 0 || count % 8 || count > 1 << 27)
        refuse("soft", "must have 2 × (8 × bytes + 6) values");
    Array<std::uint8_t> bits(count);
    std::uint8_t* out = bits.mutable_data();
    {
        py::gil_scoped_release released;
        coding::viterbi(soft.data(), count, out);
    }
    return bits;
}

LdpcCode make_ldpc(const Array<std::int16_t>& shifts, std::size_t lifting, std::size_t data_bits) {
    if (shifts.ndim() != 2)
        refuse("shifts", "must have two axes");
    return LdpcCode(shifts.data(), shifts.shape(0), shifts.shape(1), lifting, data_bits);
}

Array<std::uint8_t> encode_block(const LdpcCode& code, const Array<std::uint8_t>& data,
                                 std::size_t count) {
    if (std::size_t(data.size()) != code.data_bits())
        refuse("data", "must have " + std::to_string(code.data_bits()) + " bits");
    Array<std::uint8_t> sent(count);
    code.encode(data.data(), sent.mutable_data(), count);
    return sent;
}

py::tuple decode_block(const LdpcCode& code, const Array<coding::Ratio>& ratios) {
    Array<std::uint8_t> data(code.data_bits());
    std::uint8_t* out = data.mutable_data();
    LdpcCode::Outcome outcome;
    {
        py::gil_scoped_release released;
        outcome = code.decode(ratios.data(), ratios.size(), out);
    }
    return py::make_tuple(data, outcome.solved, outcome.iterations);
}

FlatSinr make_flat_sinr(const Array<double>& curves, double first_db, double step_db,
                        std::vector<std::size_t> curve_of) {
    if (curves.ndim() != 2)
        refuse("curves", "must have two axes");
    return FlatSinr(curves.data(), curves.shape(0), curves.shape(1), first_db, step_db,
                    std::move(curve_of));
}

py::tuple judge(const FlatSinr& model, const Array<double>& sinr,
                const Array<std::size_t>& packets) {
    if (sinr.ndim() != 2 || !sinr.size())
        refuse("sinr", "must have shape (slices, cells)");
    const std::size_t slices = sinr.shape(0);
    require_shape(packets, "packets", {model.schemes()});
    for (std::size_t scheme = 0; scheme < model.schemes(); ++scheme)
        if (packets.data()[scheme] < 1 || packets.data()[scheme] > slices)
            refuse("packets", "must be from 1 to the slices");
    Array<double> flat_db({model.schemes(), slices});
    const double nats =
        model.judge(sinr.data(), slices, sinr.shape(1), packets.data(), flat_db.mutable_data());
    return py::make_tuple(flat_db, nats);
}

} // namespace

PYBIND11_MODULE(_coding, module) {
    using namespace py::literals;
    module.doc() = "Error correction; see _coding.pyi.";
    module.attr("CRC_BYTES") = coding::crc_bytes;
    module.attr("TAIL_BITS") = coding::tail_bits;
    py::class_<BlockCode>(module, "BlockCode")
        .def(py::init(&make_code), "bits_per_symbol"_a, "cells"_a, "capacity"_a, "places"_a)
        .def("encode", encode<BlockCode>, "data"_a, "salt"_a)
        .def("decode", decode<BlockCode>, "unbiased"_a, "sinr"_a, "salt"_a, "count"_a);
    module.def("viterbi", viterbi, "soft"_a);
    module.attr("RATIO_STEPS_PER_NAT") = coding::ratio_steps_per_nat;
    py::class_<LdpcCode>(module, "LdpcCode")
        .def(py::init(&make_ldpc), "shifts"_a, "lifting"_a, "data_bits"_a)
        .def("encode", encode_block, "data"_a, "count"_a)
        .def("decode", decode_block, "ratios"_a);
    using Size = std::size_t;
    py::class_<LdpcBurst>(module, "LdpcBurst")
        .def(py::init<LdpcCode, int, Size, Size, Size, Size, Size>(), "code"_a, "bits_per_symbol"_a,
             "streams"_a, "cells"_a, "subcarriers"_a, "packets"_a, "blocks_per_packet"_a)
        .def("encode", encode<LdpcBurst>, "data"_a, "salt"_a)
        .def("decode", decode<LdpcBurst>, "unbiased"_a, "sinr"_a, "salt"_a, "count"_a);
    py::class_<FlatSinr>(module, "FlatSinr").def(py::init(&make_flat_sinr)).def("judge", judge);
    module.def("limit_simd", dsp::limit_simd, "bits"_a);
}

} // namespace gr::twrelay::bindings
