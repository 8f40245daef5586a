// A node's radio on the emulated air, with the streams, tags and messages of gr-uhd's blocks.
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/twrelay/air/air.h>
#include <gnuradio/twrelay/blocks/restart.h>

#include <functional>

namespace gr::twrelay::blocks {

// GNU Radio only logs an exception, so a block hands its failure to this and finishes.
using FailureHandler = std::function<void(basic_block_sptr, const std::string&)>;

class AirSource : public sync_block {
public:
    AirSource(const std::string& name, std::shared_ptr<air::Air> air, int node,
              FailureHandler on_failure);
    ~AirSource() override;
    bool start() override;
    bool stop() override;
    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& outputs) override;

private:
    void add_time_tags(air::Timestamp time, std::size_t ports);

    const std::shared_ptr<air::Air> air_;
    const int node_;
    const FailureHandler on_failure_;
    Restart restart_;
};

class AirSink : public sync_block {
public:
    AirSink(const std::string& name, std::shared_ptr<air::Air> air, int node,
            FailureHandler on_failure);
    ~AirSink() override;
    bool start() override;
    bool stop() override;
    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&) override;

private:
    void take_horizon(const pmt::pmt_t& message);
    void take_samples(int count, const gr_vector_const_void_star& inputs);
    void publish(const std::vector<air::Event>& events);
    void warn_of_faults();
    void guarded(const std::function<void()>& step);

    const std::shared_ptr<air::Air> air_;
    const int node_;
    const FailureHandler on_failure_;
    Restart restart_;
    bool failed_ = false, told_of_breach_ = false, told_of_lateness_ = false;
};

} // namespace gr::twrelay::blocks
