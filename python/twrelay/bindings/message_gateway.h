// Stands in for GNU Radio's gateway under a Python block with one message input, so that its
// handler takes the baton.
#pragma once

#include "baton.h"
#include "owner.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/twrelay/blocks/restart.h>

namespace gr::twrelay::bindings {

class MessageGateway : public gr::block {
public:
    MessageGateway(py::handle owner, const std::string& name, const pmt::pmt_t& port)
        : gr::block(name, gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0)),
          owner_(owner) {
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) {
            const InPython entered(baton_);
            owner_.attr("_dispatch")(message);
        });
    }

    bool start() override {
        restart_.begin(*this);
        return tell(owner_, "start");
    }
    bool stop() override { return tell(owner_, "stop"); }

private:
    py::handle owner_; // which owns this
    Baton& baton_ = Baton::shared();
    blocks::Restart restart_;
};

} // namespace gr::twrelay::bindings
