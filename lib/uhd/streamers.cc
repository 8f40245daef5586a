#include "streamers.h"

#include <uhd/exception.hpp>

#include <algorithm>
#include <cstdio>
#include <thread>

namespace gr::twrelay::usrp {
namespace {

using air::Sample;
using shared::Packet;
using shared::Packets;
using HostClock = std::chrono::steady_clock;

constexpr std::int64_t no_end = std::int64_t{1} << 60;
constexpr double most_added_seconds = 2;

HostClock::time_point after(double seconds) {
    const std::chrono::duration<double> span(std::clamp(seconds, 0.0, 1e6));
    return HostClock::now() + std::chrono::duration_cast<HostClock::duration>(span);
}

// On a slowed clock a timeout is slowed too.
double slowed(double timeout, const Connection& radio) {
    return std::min(timeout / radio.header().speed, timeout + most_added_seconds);
}

} // namespace

RxStreamer::RxStreamer(std::shared_ptr<Connection> radio, Antennas antennas, double restart_seconds)
    : radio_(std::move(radio)), antennas_(std::move(antennas)), restart_seconds_(restart_seconds) {}

RxStreamer::~RxStreamer() {
    request(0, 0);
}

void RxStreamer::request(std::int64_t first, std::int64_t end) {
    auto& commands = radio_->header().commands;
    stream_ = commands.back() + 1;
    commands.offer({stream_, first, end, restart_seconds_});
}

void RxStreamer::issue_stream_cmd(const uhd::stream_cmd_t& command) {
    if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
        return request(0, 0);
    if (command.stream_now && antennas_.size() > 1)
        throw uhd::runtime_error("several channels can start together only at a stated time");
    const std::int64_t now = radio_->now();
    const std::int64_t first = command.stream_now ? now : radio_->tick_of(command.time_spec);
    const bool continuous = command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
    if (first < now)
        late_command_ = true;
    else
        request(first, continuous ? no_end : first + command.num_samps);
}

std::size_t RxStreamer::recv(const buffs_type& buffers, std::size_t room,
                             uhd::rx_metadata_t& metadata, double timeout, bool one_packet) {
    metadata.reset();
    if (late_command_.exchange(false)) {
        metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_LATE_COMMAND;
        return 0;
    }
    const Packets queue = radio_->memory().rx();
    const double patience = slowed(timeout, *radio_);
    std::size_t count = 0;
    while (count < room) {
        if (!queue.cursors.wait_until(after(patience))) {
            if (count == 0)
                metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
            break;
        }
        Packet& packet = *queue.oldest();
        if (packet.stream != stream_) {
            taken_ = 0;
            queue.cursors.pop();
            continue;
        }
        if (count == 0) {
            metadata.has_time_spec = true;
            metadata.time_spec = radio_->time_of(packet.tick + taken_);
            metadata.fragment_offset = taken_;
        }
        if (packet.flags & Packet::follows_overflow) {
            if (count == 0) {
                packet.flags &= ~Packet::follows_overflow;
                metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
                std::fputc('O', stderr);
            }
            break;
        }
        const std::size_t part = std::min(packet.count - taken_, room - count);
        for (std::size_t channel = 0; channel < antennas_.size(); ++channel)
            std::copy_n(Packets::samples(packet, antennas_[channel]) + taken_, part,
                        static_cast<Sample*>(buffers[channel]) + count);
        count += part;
        taken_ += part;
        metadata.more_fragments = taken_ < packet.count;
        if (metadata.more_fragments)
            break;
        metadata.end_of_burst = packet.flags & Packet::ends_burst;
        taken_ = 0;
        queue.cursors.pop();
        if (one_packet || metadata.end_of_burst)
            break;
    }
    return count;
}

TxStreamer::TxStreamer(std::shared_ptr<Connection> radio, Antennas antennas,
                       bool drops_failed_burst)
    : radio_(std::move(radio)), antennas_(std::move(antennas)),
      drops_failed_burst_(drops_failed_burst), reported_(antennas_.size()) {}

std::size_t TxStreamer::send(const buffs_type& buffers, std::size_t count,
                             const uhd::tx_metadata_t& given, double timeout) {
    if (count == 0 && !given.end_of_burst) {
        if (given.start_of_burst)
            empty_start_ = given;
        return 0;
    }
    uhd::tx_metadata_t metadata = given;
    if (empty_start_) {
        metadata = given.has_time_spec ? given : *empty_start_;
        metadata.start_of_burst = true;
    }
    const std::int64_t tick = metadata.has_time_spec ? radio_->tick_of(metadata.time_spec) : 0;
    const Packets queue = radio_->memory().tx();
    const bool off_grid = metadata.has_time_spec && !radio_->on_grid(metadata.time_spec);
    const auto deadline = after(slowed(timeout, *radio_));
    std::size_t sent = 0;
    do {
        const std::size_t part = std::min<std::size_t>(count - sent, air::packet_size);
        for (; !queue.vacant(part); std::this_thread::sleep_for(std::chrono::milliseconds(2)))
            if (HostClock::now() >= deadline)
                return sent;
        Packet& packet = *queue.vacant(part);
        for (std::size_t antenna = 0; antenna < radio_->channels() && part > 0; ++antenna) {
            const std::size_t channel =
                std::find(antennas_.begin(), antennas_.end(), antenna) - antennas_.begin();
            Sample* samples = Packets::samples(packet, antenna);
            if (channel < antennas_.size())
                std::copy_n(static_cast<const Sample*>(buffers[channel]) + sent, part, samples);
            else
                std::fill_n(samples, part, 0);
        }
        const std::uint32_t flags =
            (metadata.has_time_spec ? Packet::timed : 0u) |
            (metadata.start_of_burst && sent == 0 ? Packet::starts_burst : 0u) |
            (given.end_of_burst && sent + part == count ? Packet::ends_burst : 0u) |
            (off_grid ? Packet::off_grid : 0u) |
            (drops_failed_burst_ ? Packet::drops_failed_burst : 0u);
        packet = {tick + std::int64_t(sent), std::uint32_t(part), flags, 0};
        queue.cursors.push();
        empty_start_.reset();
        sent += part;
    } while (sent < count);
    return sent;
}

bool TxStreamer::recv_async_msg(uhd::async_metadata_t& metadata, double timeout) {
    const std::lock_guard lock(reporting_);
    if (reported_ == antennas_.size()) {
        auto& reports = radio_->header().reports;
        if (!reports.wait_until(after(timeout)))
            return false;
        report_ = *reports.take();
        reported_ = 0;
    }
    metadata = {};
    metadata.channel = reported_++;
    metadata.has_time_spec = true;
    metadata.time_spec = radio_->time_of(report_.tick);
    metadata.event_code = uhd::async_metadata_t::EVENT_CODE_BURST_ACK;
    if (report_.code != air::Event::burst_ack) {
        const bool late = report_.code == air::Event::time_error;
        metadata.event_code = late ? uhd::async_metadata_t::EVENT_CODE_TIME_ERROR
                                   : uhd::async_metadata_t::EVENT_CODE_UNDERFLOW;
        std::fputc(late ? 'L' : 'U', stderr);
    }
    return true;
}

} // namespace gr::twrelay::usrp
