#include <gnuradio/twrelay/blocks/exit_guard.h>

#include <cstdio>
#include <cstdlib>
#include <new>

namespace gr::twrelay::blocks {
namespace {

using Watched = std::weak_ptr<gr::basic_block>;

void end_if_alive(int status, void* argument) {
    const std::unique_ptr<Watched> block(static_cast<Watched*>(argument));
    if (block->expired())
        return;
    std::fflush(nullptr);
    std::_Exit(status);
}

} // namespace

void guard_exit(const gr::basic_block_sptr& block) {
    // Handlers run in reverse order, and only on_exit's are told the status.
    if (on_exit(end_if_alive, new Watched(block)) != 0)
        throw std::bad_alloc();
}

} // namespace gr::twrelay::blocks
