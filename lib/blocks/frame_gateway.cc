#include <gnuradio/io_signature.h>
#include <gnuradio/twrelay/blocks/frame_gateway.h>

#include <boost/thread/thread.hpp>

#include <algorithm>
#include <cstring>

namespace gr::twrelay::blocks {
namespace {

using dsp::Sample;

const pmt::pmt_t frame_key = pmt::intern("twr_frame");
const pmt::pmt_t time_key = pmt::intern("rx_time"), rate_key = pmt::intern("rx_rate");

gr::io_signature::sptr signature(std::size_t ports, std::size_t width) {
    return gr::io_signature::make(ports, ports, ports ? width * sizeof(Sample) : 0);
}

// 0 unless the tag is a pair of a length and a record.
std::size_t length_in(const pmt::pmt_t& tag) {
    const bool whole =
        pmt::is_pair(tag) && pmt::is_integer(pmt::car(tag)) && pmt::is_u8vector(pmt::cdr(tag));
    return whole ? pmt::to_long(pmt::car(tag)) : 0;
}

} // namespace

FrameGateway::FrameGateway(const std::string& name, const Shape& shape)
    : gr::block(name, signature(shape.inputs, shape.input_width),
                signature(shape.outputs, shape.output_width)),
      shape_(shape) {
    set_tag_propagation_policy(TPP_DONT);
    if (!shape.inputs) { // any message ends the scheduler's wait
        message_port_register_in(pmt::intern("wake"));
        set_msg_handler(pmt::intern("wake"), [](const pmt::pmt_t&) {});
    }
}

void FrameGateway::send(const dsp::Input& frame) {
    sending_ = frame;
    sent_ = 0;
}

void FrameGateway::tag_frame(const void* record, std::size_t bytes) {
    tag(frame_key, pmt::cons(pmt::from_long(sending_.items), pmt::make_blob(record, bytes)));
}

void FrameGateway::tag(const pmt::pmt_t& key, const pmt::pmt_t& value) {
    add_item_tag(0, nitems_written(0), key, value);
}

void FrameGateway::await_samples(std::size_t count, std::size_t skip, const dsp::Output& window) {
    framed_ = false;
    wanted_ = count;
    gathered_ = 0;
    skip_ = window.ports.empty() ? count : skip;
    window_ = window;
}

bool FrameGateway::start() {
    if (restart_.begin(*this)) {
        frame_.reset();
        idle_call_due_ = false;
        sent_ = sending_.items;
        untimed_from_ = 0;
    }
    return true;
}

void FrameGateway::forecast(int, gr_vector_int& needed) {
    const bool busy = sent_ < sending_.items || idle_call_due_ || (!framed_ && !wanted_);
    std::fill(needed.begin(), needed.end(), busy ? 0 : 1);
}

int FrameGateway::general_work(int room, gr_vector_int& available,
                               gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) {
    if (sent_ == sending_.items) {
        Answer answer;
        if (idle_call_due_ || inputs.empty()) {
            answer = on_idle();
        } else {
            const std::size_t count = *std::min_element(available.begin(), available.end());
            answer = framed_ ? gather_frame(count, inputs) : gather_samples(count, inputs);
        }
        if (answer == finished) // if that is because the flowgraph stops, it may start again
            return boost::this_thread::interruption_requested() ? 0 : WORK_DONE;
        idle_call_due_ = answer == call_again;
    }
    return send_some(room, outputs);
}

FrameGateway::Answer FrameGateway::gather_frame(std::size_t available,
                                                const gr_vector_const_void_star& inputs) {
    const std::size_t floats = 2 * shape_.input_width;
    std::size_t start = 0;
    if (!frame_) {
        const std::uint64_t first = nitems_read(0);
        get_tags_in_range(tags_, 0, first, first + available, frame_key);
        if (tags_.empty()) { // items outside any frame are dropped
            if (!record_ && !first)
                d_logger->warn("its input has no twr_frame tag, and is dropped: every block "
                               "before it must pass that tag from input 0 to output 0");
            consume_each(available);
            return done;
        }
        start = tags_[0].offset - first;
        wanted_ = length_in(tags_[0].value);
        if (!wanted_ || wanted_ > shape_.longest)
            return on_frame(pmt::PMT_NIL, nullptr, 0);
        record_ = pmt::cdr(tags_[0].value);
        frame_.reset(new float[inputs.size() * wanted_ * floats]);
        gathered_ = 0;
    }
    const std::size_t count = std::min(available - start, wanted_ - gathered_);
    for (std::size_t port = 0; port < inputs.size(); ++port)
        std::copy_n(static_cast<const float*>(inputs[port]) + start * floats, count * floats,
                    &frame_[(port * wanted_ + gathered_) * floats]);
    consume_each(start + count);
    gathered_ += count;
    return gathered_ < wanted_ ? done : on_frame(record_, std::move(frame_), wanted_);
}

FrameGateway::Answer FrameGateway::gather_samples(std::size_t available,
                                                  const gr_vector_const_void_star& inputs) {
    const std::uint64_t first = nitems_read(0);
    std::size_t count = std::min(available, wanted_ - gathered_);
    get_tags_in_range(tags_, 0, std::max(first, untimed_from_), first + count, time_key);
    if (!tags_.empty() && tags_[0].offset == first) {
        const pmt::pmt_t time = tags_[0].value;
        get_tags_in_range(tags_, 0, first, untimed_from_ = first + 1, rate_key);
        return on_samples(gathered_, time, tags_.empty() ? pmt::PMT_NIL : tags_[0].value);
    }
    if (!tags_.empty())
        count = tags_[0].offset - first;
    const std::size_t from = std::max(gathered_, skip_), end = gathered_ + count;
    for (std::size_t port = 0; from < end && port < inputs.size(); ++port)
        std::copy_n(static_cast<const Sample*>(inputs[port]) + (from - gathered_), end - from,
                    window_.ports[port] + (from - skip_));
    consume_each(count);
    gathered_ = end;
    return end < wanted_ ? done : on_samples(end, pmt::PMT_NIL, pmt::PMT_NIL);
}

int FrameGateway::send_some(std::size_t room, const gr_vector_void_star& outputs) {
    const std::size_t count = std::min(room, sending_.items - sent_), width = shape_.output_width;
    for (std::size_t port = 0; count && port < outputs.size(); ++port)
        std::copy_n(sending_.ports[port] + sent_ * width, count * width,
                    static_cast<Sample*>(outputs[port]));
    sent_ += count;
    return count;
}

} // namespace gr::twrelay::blocks
