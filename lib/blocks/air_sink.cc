#include <gnuradio/io_signature.h>
#include <gnuradio/twrelay/blocks/air_blocks.h>

#include <algorithm>
#include <cmath>

namespace gr::twrelay::blocks {
namespace {

using pmt::pmt_t;

constexpr std::uint64_t many_late = 50;

io_signature::sptr antennas(const air::Air& air, int node) {
    const int count = air.plan().nodes.at(node).transmit.size();
    return io_signature::make(count, count, sizeof(air::Sample));
}

bool is_count(const pmt_t& value) {
    return pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0);
}

std::optional<std::int64_t> to_length(const pmt_t& value) {
    if (pmt::is_integer(value) && pmt::to_long(value) > 0)
        return pmt::to_long(value);
    return {};
}

std::optional<air::Timestamp> to_time(const pmt_t& value) {
    if (!pmt::is_tuple(value) || pmt::length(value) != 2)
        return {};
    const pmt_t seconds = pmt::tuple_ref(value, 0), fraction = pmt::tuple_ref(value, 1);
    if (pmt::is_uint64(seconds) && pmt::is_real(fraction) &&
        std::isfinite(pmt::to_double(fraction)))
        return air::Timestamp{pmt::to_uint64(seconds), pmt::to_double(fraction)};
    return {};
}

air::Horizon to_horizon(const pmt_t& message) {
    const auto entry = [&](int index) {
        if (!pmt::is_tuple(message) || pmt::length(message) != 3 ||
            !is_count(pmt::tuple_ref(message, index)))
            throw std::invalid_argument(
                "a horizon must be a tuple of three counts (written, awaited, read), not " +
                pmt::write_string(message).substr(0, 80));
        return pmt::to_uint64(pmt::tuple_ref(message, index));
    };
    return {entry(0), entry(1), entry(2)};
}

pmt_t to_message(const air::Event& event, std::size_t channel) {
    constexpr const char* codes[] = {"burst_ack", "time_error", "underflow"};
    const pmt_t time =
        pmt::cons(pmt::from_long(event.time.seconds), pmt::from_double(event.time.fraction));
    pmt_t entries = pmt::make_dict();
    entries = pmt::dict_add(entries, pmt::mp("event_code"), pmt::list1(pmt::mp(codes[event.code])));
    entries = pmt::dict_add(entries, pmt::mp("time_spec"), time);
    entries = pmt::dict_add(entries, pmt::mp("channel"), pmt::from_uint64(channel));
    return pmt::cons(pmt::mp("uhd_async_msg"), entries);
}

} // namespace

AirSink::AirSink(const std::string& name, std::shared_ptr<air::Air> air, int node,
                 FailureHandler on_failure)
    : sync_block(name, antennas(*air, node), io_signature::make(0, 0, 0)), air_(std::move(air)),
      node_(node), on_failure_(std::move(on_failure)) {
    message_port_register_out(pmt::mp("async_msgs"));
    message_port_register_in(pmt::mp("horizon"));
    set_msg_handler(pmt::mp("horizon"), [this](const pmt_t& message) { take_horizon(message); });
    air_->open_transmitter(node_);
}

AirSink::~AirSink() {
    air_->close_transmitter(node_);
}

void AirSink::guarded(const std::function<void()>& step) try {
    if (!failed_)
        step();
} catch (const std::exception& failure) {
    failed_ = true;
    air_->close_transmitter(node_);
    on_failure_(to_basic_block(), failure.what());
}

bool AirSink::start() {
    if (restart_.begin(*this)) {
        while (delete_head_nowait(pmt::mp("horizon"))) { // they count items that are gone
        }
        guarded([&] { air_->resume_transmitter(node_); });
    }
    return true;
}

// The last horizons may still be queued, and they decide which of the last bursts are late.
bool AirSink::stop() {
    while (const pmt_t message = delete_head_nowait(pmt::mp("horizon")))
        take_horizon(message);
    guarded([&] { publish(air_->close_transmitter(node_)); });
    return true;
}

int AirSink::work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&) {
    guarded([&] { take_samples(count, inputs); });
    return failed_ ? WORK_DONE : count;
}

void AirSink::take_horizon(const pmt_t& message) {
    guarded([&] { publish(air_->promise(node_, to_horizon(message))); });
    warn_of_faults();
}

// A USRP would print these, and without a word a link that they kill has no visible cause.
void AirSink::warn_of_faults() {
    const air::Counters now = air_->counters(node_);
    if (now.wrong_tag_types + now.samples_outside_burst + now.tags_inside_burst +
                now.unstamped_bursts + now.unfinished_bursts >
            0 &&
        !std::exchange(told_of_breach_, true))
        d_logger->warn(
            "the samples no longer match their packet_len and tx_time tags, so bursts are lost. A "
            "block before this one adds, drops or delays samples, as a Channel Model with an "
            "epsilon does; for a clock error, give the Air a Radio with ppm");
    if (now.late_bursts >= many_late && 2 * now.late_bursts > now.bursts &&
        !std::exchange(told_of_lateness_, true))
        d_logger->warn("most bursts are late, and so lost: the node needs a longer turnaround, or "
                       "a block before it changes the number of samples");
}

void AirSink::take_samples(int count, const gr_vector_const_void_star& inputs) {
    static const pmt_t length_key = pmt::mp("packet_len"), time_key = pmt::mp("tx_time");
    const std::uint64_t first = nitems_read(0);
    std::uint64_t done = first;
    const auto write_until = [&](std::uint64_t item) {
        std::vector<const air::Sample*> ports;
        for (const void* input : inputs)
            ports.push_back(static_cast<const air::Sample*>(input) + (done - first));
        if (item > done)
            publish(air_->write(node_, ports.data(), item - done));
        done = item;
    };

    std::vector<tag_t> tags;
    get_tags_in_range(tags, 0, first, first + count);
    std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
    for (auto tag = tags.begin(); tag != tags.end();) {
        write_until(tag->offset);
        std::optional<std::int64_t> length;
        std::optional<air::Timestamp> time;
        int wrong_types = 0;
        for (; tag != tags.end() && tag->offset == done; ++tag) {
            if (pmt::eq(tag->key, length_key))
                wrong_types += !(length = to_length(tag->value));
            else if (pmt::eq(tag->key, time_key))
                wrong_types += !(time = to_time(tag->value));
        }
        air_->mark(node_, length, time, wrong_types);
    }
    write_until(first + count);
}

void AirSink::publish(const std::vector<air::Event>& events) {
    const pmt_t port = pmt::mp("async_msgs");
    for (const air::Event& event : events)
        for (int channel = 0; channel < input_signature()->max_streams(); ++channel)
            message_port_pub(port, to_message(event, channel));
}

} // namespace gr::twrelay::blocks
