#include <gnuradio/io_signature.h>
#include <gnuradio/twrelay/blocks/air_blocks.h>

#include <boost/thread/thread.hpp>

namespace gr::twrelay::blocks {
namespace {

// The air wakes a waiting source at once. This only bounds how long stopping takes.
constexpr std::chrono::milliseconds patience(20);

io_signature::sptr antennas(const air::Air& air, int node) {
    const int count = air.plan().nodes.at(node).receive.size();
    return io_signature::make(count, count, sizeof(air::Sample));
}

} // namespace

AirSource::AirSource(const std::string& name, std::shared_ptr<air::Air> air, int node,
                     FailureHandler on_failure)
    : sync_block(name, io_signature::make(0, 0, 0), antennas(*air, node)), air_(std::move(air)),
      node_(node), on_failure_(std::move(on_failure)) {
    air_->open_receiver(node_);
}

AirSource::~AirSource() {
    air_->close_receiver(node_);
}

bool AirSource::start() {
    if (restart_.begin(*this))
        air_->resume_receiver(node_);
    return true;
}

bool AirSource::stop() {
    air_->close_receiver(node_);
    return true;
}

// Waits here, because a source that returns nothing is not called again for 250 ms.
int AirSource::work(int room, gr_vector_const_void_star&, gr_vector_void_star& outputs) try {
    std::vector<air::Sample*> ports;
    for (void* output : outputs)
        ports.push_back(static_cast<air::Sample*>(output));
    for (;;) {
        const air::Delivery delivery = air_->read(node_, ports.data(), room, patience);
        if (delivery.ended)
            return WORK_DONE;
        if (delivery.time)
            add_time_tags(*delivery.time, ports.size());
        if (delivery.count > 0)
            return delivery.count;
        // Thrown from here, the interruption would leave the buffers marked as in use for good.
        if (boost::this_thread::interruption_requested())
            return 0;
    }
} catch (const std::exception& failure) {
    on_failure_(to_basic_block(), failure.what());
    return WORK_DONE;
}

void AirSource::add_time_tags(air::Timestamp time, std::size_t ports) {
    const std::pair<const char*, pmt::pmt_t> tags[] = {
        {"rx_time",
         pmt::make_tuple(pmt::from_uint64(time.seconds), pmt::from_double(time.fraction))},
        {"rx_rate", pmt::from_double(air_->plan().sample_rate)},
        {"rx_freq", pmt::from_double(air_->plan().carrier)}};
    for (std::size_t port = 0; port < ports; ++port)
        for (const auto& [key, value] : tags)
            add_item_tag(port, nitems_written(port), pmt::intern(key), value, alias_pmt());
}

} // namespace gr::twrelay::blocks
