#include "baton.h"
#include "signal_argument.h"

#include <gnuradio/twrelay/coding/block_code.h>
#include <gnuradio/twrelay/coding/convolutional.h>

#include <pybind11/stl.h>

namespace gr::twrelay::bindings {
namespace {

using coding::BlockCode;
template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

BlockCode make_code(int bits_per_symbol, std::size_t cells, std::size_t capacity,
                    const Array<std::int32_t>& places) {
    return {bits_per_symbol, cells, capacity, {places.data(), places.data() + places.size()}};
}

void check_count(const BlockCode& code, const char* name, std::size_t count) {
    if (count > code.blocks())
        refuse(name, "must be at most " + std::to_string(code.blocks()) + " blocks");
}

void check_cells(const BlockCode& code, const char* name, const py::array& array) {
    if (std::size_t(array.size()) != code.cells())
        refuse(name, "must have " + std::to_string(code.cells()) + " cells, not " +
                         std::to_string(array.size()));
}

Array<std::uint8_t> encode(const BlockCode& code, const std::vector<py::bytes>& data,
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

py::list decode(const BlockCode& code, const Array<dsp::Sample>& unbiased, const Array<float>& sinr,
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

} // namespace

PYBIND11_MODULE(_coding, module) {
    using namespace py::literals;
    module.doc() = "Error correction; see _coding.pyi.";
    module.attr("CRC_BYTES") = coding::crc_bytes;
    module.attr("TAIL_BITS") = coding::tail_bits;
    py::class_<BlockCode>(module, "BlockCode")
        .def(py::init(&make_code), "bits_per_symbol"_a, "cells"_a, "capacity"_a, "places"_a)
        .def("encode", encode, "data"_a, "salt"_a)
        .def("decode", decode, "unbiased"_a, "sinr"_a, "salt"_a, "count"_a);
    module.def("viterbi", viterbi, "soft"_a);
}

} // namespace gr::twrelay::bindings
