#include "connection.h"

#include <uhd/exception.hpp>

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <iostream>

namespace gr::twrelay::usrp {
namespace {

constexpr timeval answer_patience{10, 0};
constexpr timespec retry_pause{0, 100'000'000};

// Going by way of the folder lifts the limit of 107 bytes on a socket's path.
File connect_to(const std::string& path) {
    const std::size_t name = path.rfind('/') + 1;
    const File folder(open(name ? path.substr(0, name).c_str() : ".", O_PATH | O_CLOEXEC));
    const std::string way = "/proc/self/fd/" + std::to_string(folder.get()) + "/";
    sockaddr_un address{AF_UNIX, {}};
    (path.size() < sizeof address.sun_path ? path : way + path.substr(name))
        .copy(address.sun_path, sizeof address.sun_path - 1);
    File file(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0));
    for (int option : {SO_RCVTIMEO, SO_SNDTIMEO})
        setsockopt(file.get(), SOL_SOCKET, option, &answer_patience, sizeof answer_patience);
    if (connect(file.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0)
        return File();
    return file;
}

File await_air(const std::string& path, double patience) {
    const auto began = std::chrono::steady_clock::now();
    for (bool told = false;; told = true) {
        struct stat facts;
        if (stat(path.c_str(), &facts) == 0 && facts.st_uid != geteuid() && geteuid() != 0)
            throw uhd::runtime_error(path + " belongs to another user; name another with socket=");
        if (File file = connect_to(path); file.get() >= 0)
            return file;
        const std::chrono::duration<double> waited = std::chrono::steady_clock::now() - began;
        const bool goes_on = waited.count() < patience;
        if (goes_on && !told)
            std::cerr << "twrelay: waiting up to " << patience << " s for `twrelay air` at " << path
                      << std::endl;
        if (!goes_on || nanosleep(&retry_pause, nullptr) != 0) // a signal ends the wait
            throw uhd::runtime_error("nothing answers at " + path + "; start `twrelay air`");
    }
}

// The answer is the radio's memory, or else the reason why not.
File ask_for(const File& socket, const std::string& node, Frames frames) {
    const std::string request = "twrelay_air " + std::to_string(shared::version) + " " +
                                std::to_string(frames.receive) + " " + std::to_string(frames.send) +
                                " " + node;
    send(socket.get(), request.data(), request.size(), MSG_NOSIGNAL);
    char text[512];
    alignas(cmsghdr) char control[CMSG_SPACE(sizeof(int))];
    iovec part{text, sizeof text};
    msghdr message{nullptr, 0, &part, 1, control, sizeof control, 0};
    const ssize_t length = recvmsg(socket.get(), &message, MSG_CMSG_CLOEXEC);
    if (length <= 0)
        throw uhd::runtime_error("`twrelay air` gave no answer; start it again");
    const cmsghdr* rights = CMSG_FIRSTHDR(&message);
    if (!rights || rights->cmsg_type != SCM_RIGHTS)
        throw uhd::runtime_error(std::string(text, length));
    int number;
    std::memcpy(&number, CMSG_DATA(rights), sizeof number);
    return File(number);
}

} // namespace

std::string default_socket() {
    const char* given = std::getenv("TWRELAY_AIR_SOCKET");
    return given && *given ? given : "/tmp/twrelay-air-" + std::to_string(geteuid()) + ".sock";
}

bool air_answers(const std::string& socket) {
    return connect_to(socket).get() >= 0;
}

Connection::Connection(const std::string& socket, const std::string& node, Frames frames,
                       double patience)
    : socket_(await_air(socket, patience)) {
    const File file = ask_for(socket_, node, frames);
    shared::Shape shape;
    if (pread(file.get(), &shape, sizeof shape, 0) != sizeof shape)
        throw uhd::runtime_error("what answers at " + socket + " is not `twrelay air`");
    memory_.emplace(file.get(), shape);
    old_origin_ = origin_ = uhd::time_spec_t(header().epoch.seconds, header().epoch.fraction);
}

uhd::time_spec_t Connection::origin_at(std::int64_t tick) const {
    const std::lock_guard lock(mutex_);
    return tick < set_at_ ? old_origin_ : origin_;
}

uhd::time_spec_t Connection::time_of(std::int64_t tick) const {
    return origin_at(tick) + uhd::time_spec_t::from_ticks(tick, rate());
}

std::int64_t Connection::tick_of(const uhd::time_spec_t& time) const {
    const uhd::time_spec_t since = time - origin_at(now());
    const long double seconds = static_cast<long double>(since.get_full_secs());
    return std::llround(std::clamp((seconds + since.get_frac_secs()) * rate(), -1e18L, 1e18L));
}

bool Connection::on_grid(const uhd::time_spec_t& time) const {
    const uhd::time_spec_t nearest =
        origin_at(now()) + uhd::time_spec_t::from_ticks(tick_of(time), rate());
    return std::abs((time - nearest).get_real_secs()) * rate() <= air::grid_tolerance;
}

void Connection::set_time(std::int64_t tick, const uhd::time_spec_t& time) {
    const uhd::time_spec_t current = origin_at(now());
    const std::lock_guard lock(mutex_);
    old_origin_ = current;
    origin_ = time - uhd::time_spec_t::from_ticks(tick, rate());
    set_at_ = tick;
}

std::int64_t Connection::pulse(int ahead) const {
    return std::llround((std::floor(now() / rate()) + ahead) * rate());
}

} // namespace gr::twrelay::usrp
