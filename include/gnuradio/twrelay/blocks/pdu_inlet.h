// A message input with a bounded queue. It is all in this header so that GNU Radio's headers are
// compiled once for it.
#pragma once

#include <gnuradio/block.h>

#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <string>

namespace gr::twrelay::blocks {

// GNU Radio's own message queue has no limit, so no handler can bound it. This block takes each
// message in the sender's thread instead, where it costs the link neither memory nor the GIL.
class PduInlet : public gr::block {
public:
    struct Counters {
        std::uint64_t accepted = 0, dropped = 0, malformed = 0, oversized = 0;
        std::size_t queued_bytes = 0, queue_limit = 0;
    };

    // Each PDU takes `overhead` bytes of the queue besides its own.
    PduInlet(const std::string& name, std::size_t largest, std::size_t overhead)
        : gr::block(name, io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          largest_(largest), overhead_(overhead) {
        message_port_register_in(port_);
    }

    void post(pmt::pmt_t port, pmt::pmt_t message) override {
        if (pmt::eq(port, port_))
            offer(message);
        else
            gr::block::post(port, message);
    }

    // It needs no thread, and one that waited for messages would keep the flowgraph from ending.
    bool start() override {
        _post(pmt::intern("system"), pmt::cons(pmt::intern("done"), pmt::from_long(1)));
        return true;
    }

    std::optional<std::string> take() {
        const std::lock_guard lock(mutex_);
        if (queue_.empty())
            return std::nullopt;
        std::string pdu = std::move(queue_.front());
        queue_.pop_front();
        counters_.queued_bytes -= pdu.size() + overhead_;
        return pdu;
    }

    void set_limit(std::size_t bytes) {
        const std::lock_guard lock(mutex_);
        counters_.queue_limit = bytes;
    }

    Counters counters() const {
        const std::lock_guard lock(mutex_);
        return counters_;
    }

private:
    void offer(const pmt::pmt_t& message) {
        if (!message || !pmt::is_pair(message) || !pmt::is_dict(pmt::car(message)) ||
            !pmt::is_u8vector(pmt::cdr(message)))
            return refuse(counters_.malformed, "that is not a pair of a dict and a u8vector");
        const pmt::pmt_t vector = pmt::cdr(message);
        std::size_t size = pmt::length(vector);
        if (size > largest_)
            return refuse(counters_.oversized, "of " + std::to_string(size) +
                                                   " bytes; the most is " +
                                                   std::to_string(largest_));
        std::unique_lock lock(mutex_);
        // A small PDU, such as TCP's acknowledgement, still fits where a large one does not.
        if (!queue_.empty() && counters_.queued_bytes + size + overhead_ > counters_.queue_limit) {
            const std::size_t limit = counters_.queue_limit;
            if (const auto count = ++counters_.dropped; is_power_of_ten(count)) {
                lock.unlock();
                d_logger->warn("dropped a PDU ({:d} so far), as the queue of {:d} bytes is full: "
                               "PDUs come faster than the link carries them, or before it is up; "
                               "pdu_queue sets its size, and a Payload Sink would wait instead",
                               count, limit);
            }
            return;
        }
        const void* data = size ? pmt::uniform_vector_elements(vector, size) : "";
        queue_.emplace_back(static_cast<const char*>(data), size);
        counters_.queued_bytes += size + overhead_;
        ++counters_.accepted;
    }

    void refuse(std::uint64_t& counter, const std::string& cause) {
        std::unique_lock lock(mutex_);
        const std::uint64_t count = ++counter;
        lock.unlock();
        if (is_power_of_ten(count))
            d_logger->warn("ignored a message {:s} ({:d} so far)", cause, count);
    }

    // Only the 1st, the 10th, the 100th and so on are logged.
    static bool is_power_of_ten(std::uint64_t count) {
        return count == 1 || (count % 10 == 0 && is_power_of_ten(count / 10));
    }

    const pmt::pmt_t port_ = pmt::intern("pdu_in");
    const std::size_t largest_, overhead_;
    mutable std::mutex mutex_;
    std::deque<std::string> queue_;
    Counters counters_;
};

} // namespace gr::twrelay::blocks
