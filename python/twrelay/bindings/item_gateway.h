// Stands in for GNU Radio's gateway under a Python sync block on complex vectors. That one calls
// Python a dozen times to forecast, and makes the block fetch and pass on its tags one by one.
#pragma once

#include "baton.h"
#include "owner.h"
#include "signal_argument.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/sync_block.h>
#include <gnuradio/twrelay/blocks/restart.h>

#include <pybind11/stl.h>

#include <cmath>

namespace gr::twrelay::bindings {

class ItemGateway : public gr::sync_block {
public:
    // Tags on input 0 with one of `keys` end here. Any other on input n goes to output n.
    ItemGateway(py::handle owner, const std::string& name, int inputs, int outputs,
                std::size_t width, const std::vector<std::string>& keys)
        : gr::sync_block(name, gr::io_signature::make(inputs, inputs, width * sizeof(dsp::Sample)),
                         gr::io_signature::make(outputs, outputs, width * sizeof(dsp::Sample))),
          owner_(owner), width_(width) {
        set_tag_propagation_policy(TPP_DONT);
        for (const std::string& key : keys)
            keys_.push_back(pmt::intern(key));
    }

    bool start() override {
        restart_.begin(*this);
        return tell(owner_, "start");
    }
    bool stop() override { return tell(owner_, "stop"); }

    int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override {
        first_ = nitems_read(0);
        own_tags_.clear();
        for (std::size_t port = 0; port < std::min(inputs.size(), outputs.size()); ++port) {
            get_tags_in_range(tags_, port, first_, first_ + items);
            for (const gr::tag_t& tag : tags_)
                if (!port && std::count(keys_.begin(), keys_.end(), tag.key))
                    own_tags_.push_back(tag);
                else
                    add_item_tag(port, tag);
        }
        const InPython entered(baton_);
        return owner_.attr("work")(views(inputs, items), views(outputs, items)).cast<int>();
    }

    // The owner's `_dispatch` gets these messages, between two calls of `work`.
    void listen(const pmt::pmt_t& port) {
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) {
            const InPython entered(baton_);
            owner_.attr("_dispatch")(message);
        });
    }

    py::list own_tags() const {
        py::list found;
        for (const gr::tag_t& tag : own_tags_)
            found.append(py::make_tuple(pmt::symbol_to_string(tag.key), tag.offset - first_,
                                        entries(tag.value)));
        return found;
    }

private:
    template <class Pointers>
    py::list views(const Pointers& ports, std::size_t items) const {
        py::list arrays;
        for (const void* port : ports) // with a base, NumPy does not copy
            arrays.append(py::array_t<dsp::Sample>(
                {items, width_}, static_cast<const dsp::Sample*>(port), py::none()));
        return arrays;
    }

    static py::object entries(const pmt::pmt_t& value) {
        if (!pmt::is_c32vector(value))
            return py::str("it is not a c32 vector");
        std::size_t count = 0;
        const dsp::Sample* first = pmt::c32vector_elements(value, count);
        const auto finite = [](auto z) {
            return std::isfinite(z.real()) && std::isfinite(z.imag());
        };
        if (!std::all_of(first, first + count, finite))
            return py::str("it holds NaN or infinity");
        return py::array_t<dsp::Sample>(count, first);
    }

    py::handle owner_; // which owns this
    Baton& baton_ = Baton::shared();
    blocks::Restart restart_;
    std::size_t width_;
    std::uint64_t first_ = 0;
    std::vector<pmt::pmt_t> keys_;
    std::vector<gr::tag_t> tags_, own_tags_;
};

} // namespace gr::twrelay::bindings
