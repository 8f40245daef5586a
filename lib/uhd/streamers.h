// UHD's streamers, on the queues of a virtual radio.
#pragma once

#include "connection.h"

#include <uhd/exception.hpp>
#include <uhd/stream.hpp>
#include <uhd/version.hpp>

namespace gr::twrelay::usrp {

using Antennas = std::vector<std::size_t>; // for each of a streamer's channels

class RxStreamer : public uhd::rx_streamer {
public:
    RxStreamer(std::shared_ptr<Connection> radio, Antennas antennas, double restart_seconds);
    ~RxStreamer() override;

    std::size_t get_num_channels() const override { return antennas_.size(); }
    std::size_t get_max_num_samps() const override { return air::packet_size; }
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override;
    std::size_t recv(const buffs_type& buffers, std::size_t room, uhd::rx_metadata_t& metadata,
                     double timeout, bool one_packet) override;
#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, std::size_t) override {
        throw uhd::not_implemented_error("the virtual radio has no RFNoC");
    }
#endif

private:
    void request(std::int64_t first, std::int64_t end);

    const std::shared_ptr<Connection> radio_;
    const Antennas antennas_;
    const double restart_seconds_;
    std::atomic<std::uint32_t> stream_{0};
    std::atomic<bool> late_command_{false};
    std::size_t taken_ = 0; // of the oldest packet
};

class TxStreamer : public uhd::tx_streamer {
public:
    TxStreamer(std::shared_ptr<Connection> radio, Antennas antennas, bool drops_failed_burst);

    std::size_t get_num_channels() const override { return antennas_.size(); }
    std::size_t get_max_num_samps() const override { return air::packet_size; }
    std::size_t send(const buffs_type& buffers, std::size_t count,
                     const uhd::tx_metadata_t& metadata, double timeout) override;
    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override;
#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, std::size_t) override {
        throw uhd::not_implemented_error("the virtual radio has no RFNoC");
    }
#endif

private:
    const std::shared_ptr<Connection> radio_;
    const Antennas antennas_;
    const bool drops_failed_burst_;
    std::optional<uhd::tx_metadata_t> empty_start_; // UHD keeps it for the first samples

    std::mutex reporting_;
    shared::Report report_{};
    std::size_t reported_; // by so many channels
};

} // namespace gr::twrelay::usrp
