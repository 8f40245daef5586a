// The emulated air between two sources and a relay, with their radios. It needs no GNU Radio.
#pragma once

#include <gnuradio/twrelay/air/plan.h>

#include <chrono>
#include <memory>
#include <optional>

namespace gr::twrelay::air {

constexpr std::size_t block_size = 256;    // the channel and the resampler stand still for so long
constexpr std::int64_t packet_size = 2040; // lateness is judged a transport packet at a time
// In samples, how far a stamp may lie from one and still round to its tick of the master clock.
constexpr double grid_tolerance = 1.0 / 32;

struct Counters {
    std::uint64_t bursts = 0, late_bursts = 0, overflows = 0;
    std::uint64_t clipped_sent = 0, clipped_received = 0, non_finite = 0;
    std::uint64_t wrong_tag_types = 0, samples_outside_burst = 0, tags_inside_burst = 0;
    std::uint64_t unstamped_bursts = 0, overlapping_bursts = 0, unfinished_bursts = 0;
};

// "My bursts total `written` items. Having read `read`, I write no more until I have read
// `awaited`, or a further item that carries a time."
struct Horizon {
    std::uint64_t written, awaited, read;
};

// What a USRP would report about a burst.
struct Event {
    enum Code { burst_ack, time_error, underflow } code;
    Timestamp time;
};

struct Delivery {
    std::size_t count = 0;
    std::optional<Timestamp> time; // of the first sample, at the start and after a break
    bool ended = false;
};

// Each node's transmit calls belong to one thread, and its receive calls to one thread. The air
// waits only for the sides that are open.
class Air {
public:
    explicit Air(Plan plan);
    ~Air();

    const Plan& plan() const;
    void schedule(int node, FaultKind kind, double at, double length, double value,
                  double frequency);
    void scale_noise(float factor); // of the plan's RMS; from any thread, at any time
    // Of all antennas, from a time on the node's clock: for whole bursts that start from then on,
    // or whole blocks received. Runs repeat if that time is a turnaround ahead, as a burst's is.
    void set_gain(int node, bool transmit, double decibels, Timestamp time);

    void open_transmitter(int node);
    // Takes the tags of the next sample; one that is there but of the wrong type is not given.
    void mark(int node, std::optional<std::int64_t> length, std::optional<Timestamp> time,
              int wrong_types);
    // Both return the fate of the bursts that a horizon now covers.
    std::vector<Event> write(int node, const Sample* const* ports, std::size_t count);
    std::vector<Event> promise(int node, Horizon horizon);
    std::vector<Event> close_transmitter(int node);

    void open_receiver(int node);
    // Gives nothing if the air has not moved on within `patience`.
    Delivery read(int node, Sample* const* ports, std::size_t room,
                  std::chrono::milliseconds patience);
    void close_receiver(int node);

    // Open a closed side again. The node loses what was under way, its items count from 0, and
    // the first that it receives carries a time, as after an overflow.
    void resume_transmitter(int node);
    void resume_receiver(int node);

    double now() const; // the air time that every open receiver has reached
    double air_time(int node, Timestamp time) const;
    Counters counters(int node) const;
    std::vector<Sample> taps(int link, double time) const; // (rx, tx, tap)

private:
    struct State;
    std::unique_ptr<State> state_;
};

} // namespace gr::twrelay::air
