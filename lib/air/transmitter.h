// A node's transmit side: gathers bursts as a USRP does, judges them and puts them on the air.
#pragma once

#include "radiator.h"
#include "timeline.h"

namespace gr::twrelay::air {

class Transmitter {
public:
    Transmitter(const Plan& plan, int node, const std::vector<Fault>& faults);

    void mark(std::optional<Tick> length, std::optional<Timestamp> time, int wrong_types);
    void write(const Sample* const* ports, std::size_t count);
    void promise(Horizon horizon);
    void expect(GainChanges& changes) { gains_.take_from(changes); }

    // Sends the bursts that the horizons cover, or all if the node has finished. A burst waits for
    // the horizon after it, because only then is the one before it sure to have arrived.
    void settle(bool finished, Bursts& sent, std::vector<Event>& events);

    // After it has finished: counts items from 0 again, as the receiver does from that tick.
    void restart(Tick tick);

    std::uint64_t lacking() const {
        return horizons_.empty() ? 0 : horizons_.front().written - written_;
    }
    double silent_until() const { return clock_.air_time(earliest_); }
    Tick footprint() const { return footprint_; }
    const Counters& counters() const { return counters_; }

private:
    struct Gathered {
        std::uint64_t item; // of its first sample
        std::optional<Timestamp> time;
        Ports ports;
        Tick length() const { return ports[0].size(); }
    };

    void send_front(std::uint64_t written, Bursts& sent, std::vector<Event>& events);
    Tick first_in_time(Tick start, Tick length, bool on_grid) const;
    void await(const Horizon& horizon);

    const Plan& plan_;
    const int node_;
    const std::vector<Fault> faults_;
    const Clock clock_;
    Timeline timeline_;
    Radiator radiator_;
    GainChanges gains_;
    Counters counters_;

    std::deque<Gathered> gathered_;
    Ports spare_; // memory for the next, warm and already mapped
    std::deque<Horizon> horizons_;
    std::uint64_t written_ = 0, promised_ = 0;
    Tick owed_ = 0;    // samples that the last burst still lacks
    bool cut_ = false; // it has been sent without them
    Tick footprint_ = 0;

    Tick earliest_, shift_; // for the bursts that follow the last horizon
    Tick previous_end_ = -never, busy_until_ = -never;
};

} // namespace gr::twrelay::air
