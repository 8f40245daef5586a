// One thread moves the clock in steps: it sends what is due, and then works out what is heard.
#include "receive_stream.h"
#include "transmit_gate.h"

#include <gnuradio/twrelay/air/paced_air.h>

#include <sys/resource.h>

#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::twrelay::air {
namespace {

using Seconds = std::chrono::duration<double>;
using HostClock = std::chrono::steady_clock;

// A node sees its samples up to a step late, so a step is a small part of its turnaround.
constexpr double steps_a_turnaround = 10, least_step = 0.0005, most_step = 0.004; // host's seconds
// When the air itself was held up, it makes up for that gently, so that no node gets the blame.
constexpr double steps_at_once = 3, catching_up = 1.25, most_owed = 0.5;
constexpr double rx_queue_seconds = 0.1, tx_queue_seconds = 0.25;
constexpr double most_sent_ahead = 5e5; // samples; more would only add to a node's memory
constexpr double most_packets = 1024;
constexpr int urgent = -10; // a nice value

std::uint32_t packets_for(double samples) {
    std::uint32_t packets = 32;
    while (packets < most_packets && packets * packet_size < samples)
        packets *= 2;
    return packets;
}

// Of one direction. The channels share the host's frames, each of which holds one packet.
device::Capacity capacity(Tick buffer, double ample, int frames, std::size_t channels) {
    const double usual = buffer > 0 ? buffer : packets_for(ample) * packet_size;
    const double added = double(frames - device::usual_frames) * packet_size / channels;
    const double samples = std::clamp(usual + added, 2.0 * packet_size, most_packets * packet_size);
    return {packets_for(samples), std::uint32_t(samples)};
}

struct Radio {
    Radio(const Plan& plan, int node) : clock(plan, node), gate(plan, node), stream(plan, node) {}

    const Clock clock;
    TransmitGate gate;
    ReceiveStream stream;
    std::optional<device::Memory> memory;
};

} // namespace

struct PacedAir::State {
    State(Plan fixed, double pace, double seconds)
        : plan(std::move(fixed)), turnaround(seconds), speed(pace) {
        for (int node = 0; node < node_count; ++node)
            radios.emplace_back(plan, node);
    }

    const Plan plan;
    const double turnaround;
    std::deque<Radio> radios;
    Traffic traffic;
    double speed, now = 0;
    bool stopping = false;
    std::exception_ptr failure;
    std::mutex mutex;
    std::condition_variable stop;
    std::thread thread;

    void run() {
        // A real radio does not share the CPU with its host. Without the right to go ahead of the
        // nodes, this thread's clock slips when they keep every core busy.
        if (getpriority(PRIO_PROCESS, 0) == 0) // or the user has chosen
            setpriority(PRIO_PROCESS, 0, urgent);
        std::unique_lock lock(mutex);
        double owed = 0; // of the host's seconds
        for (auto last = HostClock::now(); now < plan.end;) {
            const double step =
                std::clamp(turnaround / speed / steps_a_turnaround, least_step, most_step);
            // Always a short rest, so that other threads get the lock.
            const double rest = step - Seconds(HostClock::now() - last).count();
            if (stop.wait_for(lock, Seconds(std::max(rest, 2e-4)), [&] { return stopping; }))
                return;
            const auto woken = HostClock::now();
            const double passed = Seconds(woken - last).count();
            last = woken;
            owed = std::min(owed + passed, most_owed);
            const double paid =
                std::min(owed, catching_up * std::min(passed, steps_at_once * step));
            owed -= paid;
            try {
                advance(std::min(now + paid * speed * plan.sample_rate, plan.end));
            } catch (const std::exception&) {
                failure = std::current_exception();
                return;
            }
        }
    }

    void advance(double until) {
        for (int node = 0; node < node_count; ++node) {
            Radio& radio = radios[node];
            if (!radio.memory)
                continue;
            device::Header& header = radio.memory->header();
            const Tick tick = whole(radio.clock.tick_at(until));
            header.now = tick;
            header.speed = speed;
            radio.gate.tune(tuning(node, header.tx_front, Use::transmit_lo, 0));
            radio.gate.advance(*radio.memory, whole(radio.clock.tick_at(now)), tick, traffic[node]);
        }
        now = until;
        const double forgotten = now - plan.window;
        for (int node = 0; node < node_count; ++node) {
            Radio& radio = radios[node];
            if (radio.memory) {
                const device::FrontEnd& front = radio.memory->header().rx_front;
                radio.stream.tune(tuning(node, front, Use::receive_lo, radio.stream.starts()));
                radio.stream.advance(*radio.memory, traffic, now);
            }
            Bursts& bursts = traffic[node];
            while (!bursts.empty() && radio.clock.air_time(bursts.front()->end) < forgotten)
                bursts.pop_front();
        }
    }

    // The antennas follow the first one's frequency; one that is tuned elsewhere is dead.
    Tuning tuning(int node, const device::FrontEnd& front, Use use, std::uint32_t starts) const {
        const Key key = Key(plan.seed, use)[node_count + node][front.tunings][starts];
        const Sample phase(plan.radio.burst_phase ? key.phasor() : 1);
        const double frequency = front.frequency[0];
        const std::vector<double> gains(front.gain, front.gain + plan.nodes[node].transmit.size());
        Tuning result = use == Use::transmit_lo
                            ? transmit_tuning(plan, node, gains)
                            : receive_tuning(plan, node, gains, front.lo_offset);
        const double offset = (frequency - plan.carrier) / plan.sample_rate;
        result.in_band = std::abs(offset) < 0.5;
        result.offset = result.in_band ? offset : 0;
        for (std::size_t antenna = 0; antenna < gains.size(); ++antenna) {
            const bool follows = std::abs(front.frequency[antenna] - frequency) < 1;
            result.antennas[antenna].gain *= follows ? phase : 0;
        }
        return result;
    }
};

PacedAir::PacedAir(Plan plan, double speed, double turnaround) {
    // No receiver lags by more than a step and a packet.
    plan.window =
        2 * (memory(plan) + packet_size + 4 * steps_at_once * most_step * plan.sample_rate);
    state_ = std::make_unique<State>(std::move(plan), speed, turnaround);
    state_->thread = std::thread([state = state_.get()] { state->run(); });
}

PacedAir::~PacedAir() {
    {
        const std::lock_guard lock(state_->mutex);
        state_->stopping = true;
    }
    state_->stop.notify_all();
    state_->thread.join();
}

void PacedAir::attach(int node, int file, int recv_frames, int send_frames) {
    const Plan& plan = state_->plan;
    const std::uint32_t channels = plan.nodes.at(node).transmit.size();
    const double ahead = std::min(tx_queue_seconds * plan.sample_rate, most_sent_ahead);
    const device::Shape shape{
        channels,
        capacity(plan.radio.rx_buffer, rx_queue_seconds * plan.sample_rate, recv_frames, channels),
        capacity(plan.radio.tx_buffer, ahead, send_frames, channels)};
    if (ftruncate(file, device::Memory::bytes(shape)) != 0)
        throw std::system_error(errno, std::generic_category(), "making a virtual radio");
    const std::lock_guard lock(state_->mutex);
    Radio& radio = state_->radios[node];
    device::Header& header = *new (&radio.memory.emplace(file, shape).header()) device::Header{};
    header.shape = shape;
    header.sample_rate = plan.sample_rate;
    header.epoch = plan.nodes[node].epoch;
    header.now = whole(radio.clock.tick_at(state_->now));
    header.speed = state_->speed;
}

void PacedAir::detach(int node) {
    const std::lock_guard lock(state_->mutex);
    Radio& radio = state_->radios.at(node);
    radio.memory.reset();
    radio.gate.abandon();
    radio.stream.abandon();
}

void PacedAir::set_speed(double speed) {
    const std::lock_guard lock(state_->mutex);
    state_->speed = speed;
}

double PacedAir::now() const {
    const std::lock_guard lock(state_->mutex);
    if (state_->failure)
        std::rethrow_exception(state_->failure);
    return state_->now;
}

std::uint64_t PacedAir::host_faults(int node) const {
    const std::lock_guard lock(state_->mutex);
    const Radio& radio = state_->radios.at(node);
    return radio.gate.host_faults() + radio.stream.host_faults();
}

Counters PacedAir::counters(int node) const {
    const std::lock_guard lock(state_->mutex);
    const Radio& radio = state_->radios.at(node);
    Counters counters = radio.gate.counters();
    counters.overflows = radio.stream.counters().overflows;
    counters.clipped_received = radio.stream.counters().clipped_received;
    return counters;
}

} // namespace gr::twrelay::air
