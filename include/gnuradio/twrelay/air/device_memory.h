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

constexpr int version = 2; // of this layout; the two sides compare it when they meet
constexpr std::size_t max_channels = 16;
constexpr int usual_frames = 16; // UHD's num_recv_frames and num_send_frames on a B210

struct Packet {
    enum Flag : std::uint32_t {
        timed = 1,
        starts_burst = 2,
        ends_burst = 4,
        follows_overflow = 8,
        drops_failed_burst = 16,
        off_grid = 32, // its time lay between two samples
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
    std::atomic<double> lo_offset; // Hz
    std::atomic<std::uint32_t> tunings;
};

// A queue is full when either limit is reached.
struct Capacity {
    std::uint32_t packets, samples;
};

struct Shape {
    std::uint32_t channels;
    Capacity rx, tx;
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
    Packets(Cursors& counters, std::byte* slots, Capacity capacity, std::uint32_t channels)
        : cursors(counters), slots_(slots), capacity_(capacity), stride_(stride(channels)) {}

    static std::size_t stride(std::uint32_t channels) {
        return header_bytes + channels * packet_size * sizeof(Sample);
    }
    static Sample* samples(Packet& packet, std::size_t channel) {
        return reinterpret_cast<Sample*>(reinterpret_cast<std::byte*>(&packet) + header_bytes) +
               channel * packet_size;
    }

    Packet* oldest() const { return cursors.size() > 0 ? slot(cursors.front()) : nullptr; }

    // The place for a packet of so many samples, if there is room.
    Packet* vacant(std::size_t count) const {
        const std::uint32_t back = cursors.back(), size = cursors.size();
        if (size >= capacity_.packets)
            return nullptr;
        if (size * packet_size + count > capacity_.samples) {
            for (std::uint32_t age = 1; age <= size; ++age)
                count += slot(back - age)->count;
            if (count > capacity_.samples)
                return nullptr;
        }
        return slot(back);
    }

    Cursors& cursors;

private:
    static constexpr std::size_t header_bytes = 64;

    Packet* slot(std::uint32_t index) const {
        return reinterpret_cast<Packet*>(slots_ + index % capacity_.packets * stride_);
    }

    std::byte* const slots_;
    const Capacity capacity_;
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
               (shape.rx.packets + shape.tx.packets) * Packets::stride(shape.channels);
    }

    Header& header() const { return *reinterpret_cast<Header*>(start_); }
    Packets rx() const { return {header().rx, slots(0), shape_.rx, shape_.channels}; }
    Packets tx() const {
        return {header().tx, slots(shape_.rx.packets), shape_.tx, shape_.channels};
    }

private:
    std::byte* slots(std::size_t skipped) const {
        return start_ + sizeof(Header) + skipped * Packets::stride(shape_.channels);
    }

    const Shape shape_;
    std::byte* start_;
};

} // namespace gr::twrelay::air::device
