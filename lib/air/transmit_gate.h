// A virtual USRP's transmit side: lets each queued packet out at its time, unless that has passed.
#pragma once

#include "radiator.h"

#include <gnuradio/twrelay/air/device_memory.h>

namespace gr::twrelay::air {

class TransmitGate {
public:
    TransmitGate(const Plan& plan, int node);

    void tune(const Tuning& tuning) { radiator_.tune(tuning); }

    // Moves on from tick `from`, before which the air is settled, to `until`.
    void advance(const device::Memory& memory, Tick from, Tick until, Bursts& sent);
    void abandon(); // what a program left unfinished when it went

    const Counters& counters() const { return counters_; }
    std::uint64_t host_faults() const { return host_faults_; }

private:
    struct Open {
        Tick start, ready; // `ready` is later than `start` if the radio is planned to be late
        Tick switched_on = never;
        bool late = false, underflowed = false;
    };

    void begin(const device::Packet& packet, Tick tick, Tick from);
    void pass(const device::Packet& packet, device::Packet& slot, Tick tick, Tick from,
              Bursts& sent);
    void flush(Bursts& sent, Tick kept = 0);
    void drop_run();
    void report(Event::Code code, Tick tick);

    const Plan& plan_;
    const int node_;
    const Tick settling_;
    Radiator radiator_;
    Counters counters_;
    std::uint64_t host_faults_ = 0;

    std::optional<Open> burst_;
    Tick next_ = -never;       // follows the last packet, whether or not that went out
    Tick busy_until_ = -never; // follows the last one that did
    Ports run_;                // unbroken samples up to there, not yet radiated
    std::deque<device::Report> reports_;
};

} // namespace gr::twrelay::air
