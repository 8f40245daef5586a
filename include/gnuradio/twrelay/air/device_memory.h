// The memory that `twrelay air` shares with the program that has one of its radios open.
// Times are ticks: samples of that radio's clock.
#pragma once

#include <gnuradio/twrelay/air/air.h>

#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <climits>
#include <new>
#include <system_error>

namespace gr::twrelay::air::device {

constexpr int version = 1; // of this layout; the two sides compare it when they meet
constexpr std::size_t max_channels = 16;
constexpr double nominal_rx_gain = 30, nominal_tx_gain = 60; // dB, at which the plan's levels hold

struct Packet {
    enum Flag : std::uint32_t {
        timed = 1,
        starts_burst = 2,
        ends_burst = 4,
        follows_overflow = 8,
        drops_failed_burst = 16,
    };
    std::int64_t tick;
    std::uint32_t count, flags;
    std::uint32_t stream; // received: the number of the command that asked for it
};

struct StreamCommand {
    std::uint32_t number;
    std::int64_t first, end; // empty to stop
    double restart_seconds;  // that an overflow costs
};

struct Report {
    Event::Code code;
    std::int64_t tick;
};

// The counters of a queue with one writer and one reader. Its size is a power of two.
class Cursors {
public:
    std::uint32_t size() const { return written_.load() - read_.load(); }
    std::uint32_t front() const { return read_.load(); }
    std::uint32_t back() const { return written_.load(); }
    void push() { ++written_; }
    void pop() { ++read_; }

    void wake() { syscall(SYS_futex, &written_, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0); }

    // Returns whether there is an entry.
    bool wait_until(std::chrono::steady_clock::time_point deadline) {
        for (std::uint32_t seen; (seen = written_.load()) == read_.load();) {
            const std::chrono::nanoseconds left = deadline - std::chrono::steady_clock::now();
            if (left.count() <= 0)
                return false;
            const timespec span{left.count() / 1'000'000'000, left.count() % 1'000'000'000};
            syscall(SYS_futex, &written_, FUTEX_WAIT, seen, &span, nullptr, 0);
        }
        return true;
    }

private:
    alignas(64) std::atomic<std::uint32_t> written_{0};
    alignas(64) std::atomic<std::uint32_t> read_{0};
};

template <class Entry, std::uint32_t capacity>
struct Queue : Cursors {
    bool offer(const Entry& entry) {
        if (size() >= capacity)
            return false;
        entries[back() % capacity] = entry;
        push();
        return true;
    }

    std::optional<Entry> take() {
        if (size() == 0)
            return {};
        const Entry entry = entries[front() % capacity];
        pop();
        return entry;
    }

    Entry entries[capacity];
};

// One direction's settings, for each antenna.
struct FrontEnd {
    std::atomic<double> gain[max_channels], frequency[max_channels];
    std::atomic<std::uint32_t> tunings;
};

struct Shape {
    std::uint32_t channels, rx_packets, tx_packets;
};

struct Header {
    Shape shape;
    double sample_rate;
    Timestamp epoch;
    std::atomic<std::int64_t> now;
    std::atomic<double> speed; // of the air's clock
    FrontEnd rx_front, tx_front;
    Queue<StreamCommand, 256> commands;
    Queue<Report, 1024> reports;
    Cursors rx, tx;
};

// A queue of packets. Each has room for `packet_size` samples of every channel.
class Packets {
public:
    Packets(Cursors& counters, std::byte* slots, std::uint32_t capacity, std::uint32_t channels)
        : cursors(counters), slots_(slots), capacity_(capacity), stride_(stride(channels)) {}

    static std::size_t stride(std::uint32_t channels) {
        return header_bytes + channels * packet_size * sizeof(Sample);
    }
    static Sample* samples(Packet& packet, std::size_t channel) {
        return reinterpret_cast<Sample*>(reinterpret_cast<std::byte*>(&packet) + header_bytes) +
               channel * packet_size;
    }

    Packet* oldest() const { return cursors.size() > 0 ? slot(cursors.front()) : nullptr; }
    Packet* vacant() const { return cursors.size() < capacity_ ? slot(cursors.back()) : nullptr; }

    Cursors& cursors;

private:
    static constexpr std::size_t header_bytes = 64;

    Packet* slot(std::uint32_t index) const {
        return reinterpret_cast<Packet*>(slots_ + index % capacity_ * stride_);
    }

    std::byte* const slots_;
    const std::uint32_t capacity_;
    const std::size_t stride_;
};

// A mapping of the header and both queues. The file may be closed afterwards.
class Memory {
public:
    Memory(int file, Shape shape) : shape_(shape) {
        void* start = mmap(nullptr, bytes(shape), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        if (start == MAP_FAILED)
            throw std::system_error(errno, std::generic_category(), "mapping a virtual radio");
        start_ = static_cast<std::byte*>(start);
    }
    Memory(const Memory&) = delete;
    ~Memory() { munmap(start_, bytes(shape_)); }

    static std::size_t bytes(Shape shape) {
        return sizeof(Header) +
               (shape.rx_packets + shape.tx_packets) * Packets::stride(shape.channels);
    }

    Header& header() const { return *reinterpret_cast<Header*>(start_); }
    Packets rx() const { return {header().rx, slots(0), shape_.rx_packets, shape_.channels}; }
    Packets tx() const {
        return {header().tx, slots(shape_.rx_packets), shape_.tx_packets, shape_.channels};
    }

private:
    std::byte* slots(std::size_t skipped) const {
        return start_ + sizeof(Header) + skipped * Packets::stride(shape_.channels);
    }

    const Shape shape_;
    std::byte* start_;
};

} // namespace gr::twrelay::air::device
