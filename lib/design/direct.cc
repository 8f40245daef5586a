// Picks the engine, and shares a batch among threads.
#include "../dsp/simd.h"
#include "scaling.h"
#include "solver.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <system_error>
#include <thread>

namespace gr::twrelay::design {
namespace {

const Engine& widest_engine() {
#ifdef __x86_64__
    switch (dsp::simd_bits()) {
    case 512:
        return avx512_engine;
    case 256:
        return avx2_engine;
    }
#endif
    return portable_engine;
}

unsigned usable_cores() {
#ifdef __linux__
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) == 0)
        return CPU_COUNT(&cores);
#endif
    return std::max(std::thread::hardware_concurrency(), 1u);
}

// Enough to repay a thread and to keep the lanes full, and few enough to stay in the cache.
std::size_t links_per_stretch(const Shape& shape) {
    return std::clamp<std::size_t>(32768 / point_size(shape), 64, 1024);
}

class Calling final : public Checkpoint {
public:
    explicit Calling(const std::function<void()>& function) : function_(function) {}
    void pass() override { function_(); }

private:
    const std::function<void()>& function_;
};

struct Abandoned {};

} // namespace

void solve_direct(const Links& links, const Objective& objective, const Given& given,
                  const Designs& designs, unsigned threads,
                  const std::function<void()>& checkpoint) {
    const Engine& engine = widest_engine();
    std::size_t stretches = std::max<std::size_t>(links.count / links_per_stretch(links.shape), 1);
    const std::size_t workers =
        stretches == 1 ? 1 : std::min<std::size_t>(stretches, threads ? threads : usable_cores());
    stretches += (workers - stretches % workers) % workers; // equal shares

    std::atomic<std::size_t> taken{0};
    const auto work = [&](const std::function<void()>& check) {
        Calling calling(check);
        Solver solver(engine, links, objective, given, calling);
        for (std::size_t k; (k = taken++) < stretches;) {
            check();
            const std::size_t first = links.count * k / stretches;
            solver.solve(first, links.count * (k + 1) / stretches - first, designs);
        }
    };

    std::atomic<bool> abandoned{false};
    const std::function<void()> unless_abandoned = [&] {
        if (abandoned)
            throw Abandoned{};
    };
    std::vector<std::future<void>> helpers; // each waits for its thread when destroyed
    helpers.reserve(workers - 1);
    try {
        try {
            while (helpers.size() + 1 < workers)
                helpers.push_back(std::async(std::launch::async, [&] { work(unless_abandoned); }));
        } catch (const std::system_error&) { // the threads that did start do it all
        }
        work(checkpoint);
        for (std::future<void>& helper : helpers) {
            while (helper.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
                checkpoint();
            helper.get();
        }
    } catch (...) {
        abandoned = true;
        throw;
    }
}

std::size_t point_size(const Shape& shape) {
    return Layout(shape, {}, {}).point_size;
}

double direct_cost(const Links& links, const Objective& objective, const double* point,
                   double* gradient) {
    const Layout layout(links.shape, objective, {});
    std::vector<double> link(layout.link_size);
    read_link(layout, links, 0, link.data(), nullptr);
    return widest_engine().cost(layout, link.data(), point, gradient);
}

} // namespace gr::twrelay::design
