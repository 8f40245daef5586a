// Keeps the nodes in lock-step. Samples are worked out in the callers' threads, outside the lock.
#include "receiver.h"
#include "transmitter.h"

#include <condition_variable>
#include <limits>
#include <map>
#include <mutex>
#include <stdexcept>

namespace gr::twrelay::air {
namespace {

constexpr double for_ever = std::numeric_limits<double>::infinity();
constexpr double spare_samples = 1 << 22; // that a node may queue, beyond what lock-step needs
using Seconds = std::chrono::duration<double>;

enum class Side { absent, open, closed };

struct Node {
    std::vector<Fault> faults;
    std::optional<Transmitter> transmitter; // each belongs to its side's thread
    std::optional<Receiver> receiver;

    // The rest is under the lock, and shows how far those two have come.
    Side transmit = Side::absent, receive = Side::absent;
    double silent_until = 0, position = 0;
    std::uint64_t delivered = 0;
    bool has_promised = false;
    std::uint64_t lacking = 0; // items that its oldest horizon counts, and that have not come
    std::chrono::milliseconds waited_for_promise{}, waited_for_items{};
    Tick shift = 0, footprint = 0;
    Counters sent, received;
    GainChanges tx_gains, rx_gains; // until each side next takes the lock
};

} // namespace

struct Air::State {
    explicit State(Plan fixed) : plan(std::move(fixed)) {}

    const Plan plan;
    std::array<Node, node_count> nodes;
    Traffic traffic;
    bool running = false;
    double now = 0;
    float noise_factor = 1;
    std::mutex mutex;
    std::condition_variable moved;
    std::mutex observer_mutex;
    std::map<int, Fading>
        observed; // for `taps`, by link: drawing one anew costs as much as a frame

    void prepare(int index) {
        Node& node = nodes.at(index);
        node.silent_until = node.transmitter.emplace(plan, index, node.faults).silent_until();
        node.position = node.receiver.emplace(plan, index, node.faults).position();
    }

    void open(int index, Side& side) {
        const std::lock_guard lock(mutex);
        if (!std::isfinite(plan.nodes[index].start))
            throw std::invalid_argument("this node never starts, so it can have no blocks");
        if (side != Side::absent)
            throw std::invalid_argument("a node has one sink and one source, and an air runs once");
        if (running)
            throw std::invalid_argument("the air is already running: make all its blocks first");
        side = Side::open;
    }

    void resume(int index, Side& side) {
        const std::lock_guard lock(mutex);
        Node& node = nodes.at(index);
        // Both sides share one count of items, so the first of them to resume moves both.
        if (node.transmit != Side::open && node.receive != Side::open) {
            double time = 0;
            for (const Node& other : nodes)
                if (other.receive != Side::absent)
                    time = std::max(time, other.position);
            const Tick tick = whole(Clock(plan, index).tick_at(time)) + 1;
            node.transmitter->restart(node.receiver->restart(tick));
            node.silent_until = node.transmitter->silent_until();
            node.position = node.receiver->position();
            node.delivered = node.lacking = 0;
            node.has_promised = false;
            node.waited_for_promise = {};
        }
        side = Side::open;
    }

    // For a receiver that has waited so long in vain. Throws if its own node holds up the air.
    void note_wait(Node& node, std::chrono::milliseconds time) const {
        if (node.transmit != Side::open)
            return;
        if (node.delivered && !node.has_promised &&
            (node.waited_for_promise += time) > Seconds(plan.longest_first_answer))
            throw std::runtime_error(
                "the air cannot go on, as this node's sink gets no horizon: "
                "connect the node's message port 'horizon' to the sink's; "
                "or if it is connected, a block in the node has failed or drops its frames");
        if (node.lacking && (node.waited_for_items += time) > Seconds(plan.longest_lack))
            throw std::runtime_error("the air cannot go on, as this node's Air Sink lacks " +
                                     std::to_string(node.lacking) +
                                     " of the samples that the node sent: a block between the two "
                                     "drops samples or holds them back");
    }

    double slowest() const {
        double time = for_ever;
        for (const Node& node : nodes)
            if (node.receive == Side::open)
                time = std::min(time, node.position);
        return time;
    }

    // The window bounds what has to be kept for a slow receiver.
    double known() const {
        double time = slowest() + plan.window;
        for (const Node& node : nodes)
            if (node.transmit == Side::open)
                time = std::min(time, node.silent_until);
        return time;
    }

    void forget_the_past() {
        const double time = slowest() - memory(plan);
        for (int index = 0; index < node_count; ++index)
            for (Bursts& bursts = traffic[index];
                 !bursts.empty() && Clock(plan, index).air_time(bursts.front()->end) < time;
                 bursts.pop_front())
                nodes[index].footprint -= bursts.front()->footprint();
    }

    std::vector<Event> settle(int index, bool finished) {
        Node& node = nodes.at(index);
        Bursts sent;
        std::vector<Event> events;
        std::unique_lock lock(mutex);
        node.transmitter->expect(node.tx_gains);
        lock.unlock();
        node.transmitter->settle(finished, sent, events);

        lock.lock();
        running |= !finished;
        for (const auto& burst : sent) {
            traffic[index].push_back(burst);
            node.footprint += burst->footprint();
        }
        const double before = known();
        node.silent_until = node.transmitter->silent_until();
        node.sent = node.transmitter->counters();
        node.lacking = node.transmitter->lacking();
        node.waited_for_items = {};
        if (finished)
            node.transmit = Side::closed;
        forget_the_past();
        const bool further = known() > before;
        const Tick held = node.footprint + node.transmitter->footprint();
        lock.unlock();
        if (further)
            moved.notify_all();
        if (!finished && held > spare_samples + 2 * plan.window)
            throw std::length_error("it holds " + std::to_string(held) +
                                    " samples that cannot go out yet: the node sends no horizon, "
                                    "or stamps its bursts too far ahead");
        return events;
    }
};

Air::Air(Plan plan) : state_(std::make_unique<State>(std::move(plan))) {
    for (int node = 0; node < node_count; ++node)
        state_->prepare(node);
}

Air::~Air() = default;

const Plan& Air::plan() const {
    return state_->plan;
}

void Air::schedule(int node, FaultKind kind, double at, double length, double value,
                   double frequency) {
    const std::lock_guard lock(state_->mutex);
    if (state_->running)
        throw std::invalid_argument("faults must be scheduled before the air runs");
    std::vector<Fault>& faults = state_->nodes.at(node).faults;
    const Tick first = whole(Clock(plan(), node).tick_at(at));
    const auto place = std::find_if(faults.begin(), faults.end(),
                                    [&](const Fault& fault) { return fault.first > first; });
    faults.insert(place, {kind, first, first + whole(length), value, frequency});
    state_->prepare(node);
}

void Air::scale_noise(float factor) {
    const std::lock_guard lock(state_->mutex);
    state_->noise_factor = factor;
}

void Air::set_gain(int index, bool transmit, double decibels, Timestamp time) {
    const std::lock_guard lock(state_->mutex);
    Node& node = state_->nodes.at(index);
    const Clock clock(plan(), index);
    // If the clock has since been set back, that time might never come.
    const Tick latest = whole(clock.tick_at(node.position + plan().window));
    const Tick tick = std::min(whole(clock.tick_of(time) - node.shift), latest);
    (transmit ? node.tx_gains : node.rx_gains).add(tick, decibels);
}

void Air::open_transmitter(int node) {
    state_->open(node, state_->nodes.at(node).transmit);
}

void Air::mark(int node, std::optional<std::int64_t> length, std::optional<Timestamp> time,
               int wrong_types) {
    state_->nodes.at(node).transmitter->mark(length, time, wrong_types);
}

std::vector<Event> Air::write(int node, const Sample* const* ports, std::size_t count) {
    state_->nodes.at(node).transmitter->write(ports, count);
    return state_->settle(node, false);
}

std::vector<Event> Air::promise(int index, Horizon horizon) {
    Node& node = state_->nodes.at(index);
    {
        const std::lock_guard lock(state_->mutex);
        node.has_promised = true;
        if (horizon.read > node.delivered)
            throw std::invalid_argument("a horizon says that " + std::to_string(horizon.read) +
                                        " items were read, more than the node was given");
    }
    node.transmitter->promise(horizon);
    return state_->settle(index, false);
}

std::vector<Event> Air::close_transmitter(int node) {
    return state_->settle(node, true);
}

void Air::open_receiver(int node) {
    state_->open(node, state_->nodes.at(node).receive);
}

Delivery Air::read(int index, Sample* const* ports, std::size_t room,
                   std::chrono::milliseconds patience) {
    State& state = *state_;
    Node& node = state.nodes.at(index);
    std::unique_lock lock(state.mutex);
    if (node.receive != Side::open)
        return {0, {}, true};
    state.running = true;
    Receiver& receiver = *node.receiver;
    if (!state.moved.wait_for(lock, patience, [&] { return receiver.ready(state.known()); })) {
        state.note_wait(node, patience);
        return {};
    }
    const double known = state.known();
    Traffic traffic = state.traffic;
    receiver.scale_noise(state.noise_factor);
    receiver.expect(node.rx_gains);
    lock.unlock();

    const Delivery delivery = receiver.read(ports, room, std::move(traffic), known);

    lock.lock();
    const double before = state.known();
    node.position = delivery.ended ? state.plan.end : receiver.position();
    node.delivered = receiver.delivered();
    node.shift = receiver.shift();
    node.received = receiver.counters();
    state.now = state.slowest();
    state.forget_the_past();
    if (state.known() > before)
        state.moved.notify_all();
    return delivery;
}

void Air::close_receiver(int node) {
    const std::lock_guard lock(state_->mutex);
    state_->nodes.at(node).receive = Side::closed;
    state_->forget_the_past();
    state_->moved.notify_all();
}

void Air::resume_transmitter(int node) {
    state_->resume(node, state_->nodes.at(node).transmit);
}

void Air::resume_receiver(int node) {
    state_->resume(node, state_->nodes.at(node).receive);
}

double Air::now() const {
    const std::lock_guard lock(state_->mutex);
    return state_->now;
}

double Air::air_time(int node, Timestamp time) const {
    const std::lock_guard lock(state_->mutex);
    const Tick shift = state_->nodes.at(node).shift;
    const Clock clock(plan(), node);
    return clock.air_time(clock.tick_of(time) - shift);
}

Counters Air::counters(int index) const {
    const std::lock_guard lock(state_->mutex);
    const Node& node = state_->nodes.at(index);
    Counters counters = node.sent;
    counters.overflows = node.received.overflows;
    counters.clipped_received = node.received.clipped_received;
    return counters;
}

std::vector<Sample> Air::taps(int link, double time) const {
    const std::lock_guard lock(state_->observer_mutex);
    return state_->observed.try_emplace(link, plan(), link).first->second.taps(time, time);
}

} // namespace gr::twrelay::air
