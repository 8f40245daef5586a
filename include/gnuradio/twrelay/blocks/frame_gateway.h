// A block that gathers and sends whole frames, so that its owner is called once a frame, however
// the scheduler cuts the streams. The owner is told of input by one of three calls.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/twrelay/blocks/restart.h>
#include <gnuradio/twrelay/dsp/signal.h>

#include <memory>

namespace gr::twrelay::blocks {

class FrameGateway : public gr::block {
public:
    enum Answer { finished = WORK_DONE, done = 0, call_again = 1 };
    using Samples = std::unique_ptr<float[]>; // left uninitialised, which complex numbers are not

    struct Shape {
        std::size_t inputs, outputs, input_width, output_width;
        std::size_t longest; // frame, in items
    };

    FrameGateway(const std::string& name, const Shape& shape);

    // The owner calls the next four from within one of its calls.

    // The ports' memory must stay until the next call.
    void send(const dsp::Input& frame);
    void tag_frame(const void* record, std::size_t bytes);
    void tag(const pmt::pmt_t& key, const pmt::pmt_t& value);
    // From now on the input has no frames. Of the next `count` items, all but the first `skip` go
    // to `window`, if it has ports.
    void await_samples(std::size_t count, std::size_t skip, const dsp::Output& window);

    // Forgets the frames that it had begun to gather or to send, as the buffers are empty again.
    bool start() override;
    void forecast(int room, gr_vector_int& needed) override;
    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

protected:
    // `samples` is (inputs, length, width); it is empty if the tag made no sense.
    virtual Answer on_frame(const pmt::pmt_t& record, Samples samples, std::size_t length) = 0;
    // The awaited items have come, or only `count` of them before one with the tag `rx_time`.
    virtual Answer on_samples(std::size_t count, const pmt::pmt_t& time,
                              const pmt::pmt_t& rate) = 0;
    // After `call_again`, and whenever a block without inputs has room.
    virtual Answer on_idle() = 0;

    const Shape shape_;

private:
    Answer gather_frame(std::size_t available, const gr_vector_const_void_star& inputs);
    Answer gather_samples(std::size_t available, const gr_vector_const_void_star& inputs);
    int send_some(std::size_t room, const gr_vector_void_star& outputs);

    Restart restart_;
    bool idle_call_due_ = false, framed_ = true;
    std::size_t wanted_ = 0, gathered_ = 0, skip_ = 0, sent_ = 0;
    std::uint64_t untimed_from_ = 0; // earlier tags have been reported
    pmt::pmt_t record_;
    Samples frame_;
    dsp::Output window_;
    dsp::Input sending_;
    std::vector<gr::tag_t> tags_;
};

} // namespace gr::twrelay::blocks
