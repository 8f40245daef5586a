// The device `type=twrelay_air`: the property tree of a B210 with any number of channels.
#include "streamers.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include <algorithm>
#include <cmath>
#include <thread>

namespace gr::twrelay::usrp {
namespace {

using Names = std::vector<std::string>;
using uhd::meta_range_t;
using uhd::time_spec_t;
using uhd::usrp::subdev_spec_t;

constexpr char type[] = "twrelay_air";
constexpr double default_patience = 60, start_frequency = 100e6;
constexpr double default_decimation = 16, most_decimation = 512;
constexpr int most_frames = 1 << 16;
constexpr double typed_rate_error = 6e-6; // as in protocol/phy/ofdm/sample_rates.py

std::string front_end_name(std::size_t antenna) {
    return std::string(1, char('A' + antenna));
}

double number(const uhd::device_addr_t& args, const std::string& key, double otherwise) {
    if (!args.has_key(key))
        return otherwise;
    char* end;
    const double value = std::strtod(args[key].c_str(), &end);
    if (*end || !std::isfinite(value) || value < 0)
        throw uhd::value_error(key + " must be a number from 0 up, not " + args[key]);
    return value;
}

int frames(const uhd::device_addr_t& args, const std::string& key) {
    const double count = number(args, key, shared::usual_frames);
    if (count < 1 || count > most_frames || count != std::floor(count))
        throw uhd::value_error(key + " must be a whole number from 1 to " +
                               std::to_string(most_frames) + ", not " + args[key]);
    return count;
}

bool is_x310(const uhd::device_addr_t& args) {
    const std::string model = args.get("model", "b210");
    if (model != "b210" && model != "x310")
        throw uhd::value_error("model must be b210 or x310, not " + model);
    return model == "x310";
}

// One direction of the radio.
struct Side {
    std::string name;
    shared::FrontEnd& front;
    double mixer_sign, most_gain;
    Names ports;
    double oscillator = start_frequency, rate = 0; // the channels share both
    std::vector<double> mixers{};
    Antennas antennas{}; // of its channels
};

class Device : public uhd::device {
public:
    explicit Device(const uhd::device_addr_t& args)
        : x310_(is_x310(args)), has_reference_(number(args, "reference", 1) != 0),
          master_clock_(number(args, "master_clock_rate", 0)),
          radio_(std::make_shared<Connection>(
              args["socket"], args["node"],
              Frames{frames(args, "num_recv_frames"), frames(args, "num_send_frames")},
              number(args, "wait", default_patience))),
          rx_{"rx", radio_->header().rx_front, -1, 76, {"TX/RX", "RX2"}},
          tx_{"tx", radio_->header().tx_front, 1, 89.75, {"TX/RX"}} {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Virtual USRP");
        add_board(args["node"]);
        add_side(rx_);
        add_side(tx_);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override {
        const std::lock_guard lock(mutex_);
        const auto streamer = std::make_shared<RxStreamer>(
            radio_, antennas_of(rx_, args, receiving_.lock().get(), sending_.lock().get()),
            x310_                      ? 0.05
            : args.channels.size() > 1 ? 0.01
                                       : 0);
        receiving_ = streamer;
        return streamer;
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override {
        const std::lock_guard lock(mutex_);
        const auto streamer = std::make_shared<TxStreamer>(
            radio_, antennas_of(tx_, args, sending_.lock().get(), receiving_.lock().get()),
            !x310_ && args.args.get("underflow_policy", "") == "next_burst");
        sending_ = streamer;
        return streamer;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override {
        std::unique_lock lock(mutex_);
        const auto streamer = sending_.lock();
        lock.unlock();
        if (streamer)
            return streamer->recv_async_msg(metadata, timeout);
        std::this_thread::sleep_for(std::chrono::duration<double>(timeout));
        return false;
    }

private:
    template <class T>
    uhd::property<T>& add(const std::string& path) {
        return _tree->create<T>("/mboards/0/" + path);
    }

    void add_choice(const std::string& path, const Names& options) {
        add<Names>(path + "/options").set(options);
        add<std::string>(path + "/value")
            .set_coercer([path, options](const std::string& value) {
                if (std::find(options.begin(), options.end(), value) == options.end())
                    throw uhd::value_error(path + " cannot be " + value);
                return value;
            })
            .set(options[0]);
    }

    uhd::property<double>& add_ranged(const std::string& path, const meta_range_t& range) {
        add<meta_range_t>(path + "/range").set(range);
        return add<double>(path + "/value").set_coercer([range](double value) {
            return range.clip(value, true);
        });
    }

    double master_clock() const {
        return master_clock_ > 0 ? master_clock_ : default_decimation * radio_->rate();
    }

    // The air carries one rate, so any other that the master clock allows is rounded to that.
    double rate_for(double wanted) const {
        const double divided =
            master_clock() / std::clamp(std::round(master_clock() / wanted), 1.0, most_decimation);
        return master_clock_ > 0 && std::abs(divided / wanted - 1) > typed_rate_error
                   ? divided
                   : radio_->rate();
    }

    bool is_fed(const std::string& input) const {
        return has_reference_ ||
               _tree->access<std::string>("/mboards/0/" + input + "/value").get() != "external";
    }

    void add_board(const std::string& serial) {
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = serial;
        add<uhd::usrp::mboard_eeprom_t>("eeprom").set(eeprom);
        add<std::string>("name").set(x310_ ? "X310 (virtual)" : "B210 (virtual)");
        add<double>("tick_rate")
            .add_coerced_subscriber([this](double rate) { master_clock_ = rate; })
            .set_publisher([this] { return master_clock(); });
        add_choice("clock_source", {"internal", "external"});
        add_choice("time_source", {"none", "internal", "external"});
        add<uhd::sensor_value_t>("sensors/ref_locked").set_publisher([this] {
            return uhd::sensor_value_t("Ref", is_fed("clock_source"), "locked", "unlocked");
        });
        add<time_spec_t>("time/cmd").set(0.0);
        for (const bool pps : {false, true})
            add<time_spec_t>(pps ? "time/pps" : "time/now")
                .add_coerced_subscriber([this, pps](const time_spec_t& time) {
                    radio_->set_time(pps ? radio_->pulse(1) : radio_->now(), time);
                })
                .set_publisher([this, pps] {
                    const std::int64_t pulse = is_fed("time_source") ? radio_->pulse(0) : 0;
                    return radio_->time_of(pps ? pulse : radio_->now());
                });
    }

    void add_side(Side& side) {
        subdev_spec_t all;
        side.rate = radio_->rate();
        side.mixers.resize(radio_->channels());
        add<int>(side.name + "_codecs/A/gains");
        for (std::size_t index = 0; index < radio_->channels(); ++index) {
            all.emplace_back("A", front_end_name(index));
            add_front_end(side, index);
            const std::string dsp = side.name + "_dsps/" + std::to_string(index);
            add<meta_range_t>(dsp + "/rate/range").set(meta_range_t(side.rate, side.rate));
            add<double>(dsp + "/rate/value")
                .add_coerced_subscriber([this, &side](double rate) { side.rate = rate_for(rate); })
                .set_publisher([&side] { return side.rate; });
            add_ranged(dsp + "/freq", meta_range_t(-master_clock() / 2, master_clock() / 2))
                .set(0)
                .add_coerced_subscriber([this, &side, index](double frequency) {
                    side.mixers[index] = frequency;
                    retune(side);
                });
        }
        add<subdev_spec_t>(side.name + "_subdev_spec")
            .set_coercer([this, &side, all](const subdev_spec_t& spec) {
                choose_antennas(side, spec.empty() ? all : spec, all);
                return spec.empty() ? all : spec;
            })
            .set(all);
    }

    void add_front_end(Side& side, std::size_t antenna) {
        const std::string path = "dboards/A/" + side.name + "_frontends/" + front_end_name(antenna);
        add<std::string>(path + "/name").set("Virtual");
        add_choice(path + "/antenna", side.ports);
        add<uhd::sensor_value_t>(path + "/sensors/lo_locked")
            .set({"LO", true, "locked", "unlocked"});
        add_ranged(path + "/bandwidth", meta_range_t(200e3, 56e6)).set(56e6);
        add_ranged(path + "/gains/PGA", meta_range_t(0, side.most_gain, 0.25))
            .add_coerced_subscriber([&side, antenna](double db) { side.front.gain[antenna] = db; })
            .set(0);
        add_ranged(path + "/freq", meta_range_t(50e6, 6e9))
            .add_coerced_subscriber([this, &side](double frequency) {
                side.oscillator = frequency;
                retune(side);
            })
            .set_publisher([&side] { return side.oscillator; });
    }

    void choose_antennas(Side& side, const subdev_spec_t& spec, const subdev_spec_t& all) {
        Antennas antennas;
        for (const auto& pair : spec) {
            const std::size_t antenna = std::find(all.begin(), all.end(), pair) - all.begin();
            if (antenna == all.size() || std::count(antennas.begin(), antennas.end(), antenna))
                throw uhd::value_error("the subdevices are " + all.to_string() + ", each once");
            antennas.push_back(antenna);
        }
        side.antennas = antennas;
        retune(side);
    }

    void retune(Side& side) {
        for (std::size_t antenna = 0; antenna < radio_->channels(); ++antenna)
            side.front.frequency[antenna] = side.oscillator + side.mixer_sign * side.mixers[0];
        for (std::size_t channel = 0; channel < side.antennas.size(); ++channel)
            side.front.frequency[side.antennas[channel]] =
                side.oscillator + side.mixer_sign * side.mixers[channel];
        side.front.lo_offset = side.mixers[0];
        ++side.front.tunings;
    }

    template <class Same, class Other>
    Antennas antennas_of(const Side& side, const uhd::stream_args_t& args, const Same* same,
                         const Other* other) const {
        if (same)
            throw uhd::runtime_error("the virtual radio has one streamer in each direction");
        if (args.cpu_format != "fc32")
            throw uhd::value_error("the virtual radio takes fc32, not " + args.cpu_format);
        if (side.rate != radio_->rate())
            throw uhd::value_error("the air carries only the sample_rate of its TOML file");
        Antennas antennas;
        for (std::size_t channel : args.channels.empty() ? Antennas{0} : args.channels) {
            if (channel >= side.antennas.size())
                throw uhd::index_error("the radio has no channel " + std::to_string(channel));
            antennas.push_back(side.antennas[channel]);
        }
        if (!x310_ && other && other->get_num_channels() != antennas.size())
            throw uhd::runtime_error("a B210 needs as many channels to transmit as to receive");
        return antennas;
    }

    const bool x310_, has_reference_;
    double master_clock_; // it chooses its own if this is zero
    const std::shared_ptr<Connection> radio_;
    Side rx_, tx_;
    std::mutex mutex_;
    std::weak_ptr<RxStreamer> receiving_;
    std::weak_ptr<TxStreamer> sending_;
};

// A radio that is named is found even before the air runs, since opening it waits for that.
uhd::device_addrs_t find(const uhd::device_addr_t& hint) {
    if (hint.get("type", "") != type)
        return {};
    uhd::device_addr_t address;
    address["type"] = type;
    address["socket"] = hint.get("socket", default_socket());
    Names nodes;
    if (hint.has_key("node"))
        nodes = {hint["node"]};
    else if (air_answers(address["socket"]))
        nodes = {"source1", "source2", "relay"};
    uhd::device_addrs_t found;
    for (const std::string& node : nodes) {
        address["node"] = address["serial"] = node;
        found.push_back(address);
    }
    return found;
}

} // namespace

UHD_STATIC_BLOCK(register_twrelay_air) {
    uhd::device::register_device(
        find, [](const uhd::device_addr_t& args) { return std::make_shared<Device>(args); },
        uhd::device::USRP);
}

} // namespace gr::twrelay::usrp
