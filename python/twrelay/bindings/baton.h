// Lets the blocks' threads run Python one whole call at a time. NumPy releases the GIL in most
// operations, and with a dozen threads waiting for it each release is a switch of threads and
// cores, which costs more than the operation. Waiting for the baton, they leave the GIL alone.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::twrelay::bindings {

namespace py = pybind11;

// It protects nothing, and passes on by itself after a lease, so a slow call holds up no other.
class Baton {
public:
    // One for all extension modules. Call it with the GIL.
    static Baton& shared() {
        static Baton& baton = py::get_or_create_shared_data<Baton>("twrelay_baton");
        return baton;
    }

    // Call it without the GIL.
    void take() {
        std::unique_lock lock(mutex_);
        while (holder_ != std::thread::id() && Clock::now() < expiry_)
            free_.wait_until(lock, Clock::time_point(expiry_));
        holder_ = std::this_thread::get_id();
        expiry_ = Clock::now() + lease;
    }

    // False if this thread did not hold it.
    bool give() {
        std::unique_lock lock(mutex_);
        if (holder_ != std::this_thread::get_id())
            return false;
        holder_ = {};
        lock.unlock();
        free_.notify_one();
        return true;
    }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::chrono::milliseconds lease{5}; // as long as the GIL's own

    std::mutex mutex_;
    std::condition_variable free_;
    std::thread::id holder_;
    Clock::time_point expiry_;
};

// For a scheduler's thread that calls Python: the baton, then the GIL.
class InPython {
public:
    explicit InPython(Baton& baton) : hold_(baton) {}

private:
    struct Hold {
        explicit Hold(Baton& wanted) : baton(wanted) { baton.take(); }
        ~Hold() { baton.give(); }
        Baton& baton;
    } hold_;
    py::gil_scoped_acquire gil_;
};

// For a kernel: gives up the GIL, and the baton too if it has enough cells to be worth another
// core.
class OutOfPython {
public:
    explicit OutOfPython(std::size_t cells)
        : baton_(Baton::shared()), held_(cells >= many_cells && baton_.give()) {}

    ~OutOfPython() {
        if (held_)
            baton_.take();
    }

private:
    static constexpr std::size_t many_cells = 1 << 15;

    Baton& baton_;
    py::gil_scoped_release gil_;
    bool held_;
};

} // namespace gr::twrelay::bindings
