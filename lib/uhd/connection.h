// One radio of a running `twrelay air`. It is ours for as long as the socket stays open.
#pragma once

#include <gnuradio/twrelay/air/device_memory.h>
#include <uhd/types/time_spec.hpp>

#include <mutex>
#include <string>

namespace gr::twrelay::usrp {

namespace shared = air::device;

std::string default_socket();
bool air_answers(const std::string& socket);

class File {
public:
    explicit File(int number = -1) : number_(number) {}
    File(File&& other) noexcept { std::swap(number_, other.number_); }
    File& operator=(File&& other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~File() {
        if (number_ >= 0)
            close(number_);
    }
    int get() const { return number_; }

private:
    int number_ = -1;
};

// UHD's num_recv_frames and num_send_frames.
struct Frames {
    int receive, send;
};

class Connection {
public:
    // Waits so many seconds for the air to start.
    Connection(const std::string& socket, const std::string& node, Frames frames, double patience);

    const shared::Memory& memory() const { return *memory_; }
    shared::Header& header() const { return memory_->header(); }
    std::size_t channels() const { return header().shape.channels; }
    double rate() const { return header().sample_rate; }
    std::int64_t now() const { return header().now; }

    uhd::time_spec_t time_of(std::int64_t tick) const;
    std::int64_t tick_of(const uhd::time_spec_t& time) const;
    bool on_grid(const uhd::time_spec_t& time) const; // whether it is that of a sample
    void set_time(std::int64_t tick, const uhd::time_spec_t& time); // from that tick on
    std::int64_t pulse(int ahead) const; // the tick of the last pulse per second, or a later one

private:
    uhd::time_spec_t origin_at(std::int64_t tick) const;

    File socket_;
    std::optional<shared::Memory> memory_;
    mutable std::mutex mutex_;
    uhd::time_spec_t old_origin_, origin_; // the time of tick 0, before and from `set_at_`
    std::int64_t set_at_ = 0;
};

} // namespace gr::twrelay::usrp
