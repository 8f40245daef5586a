// A flowgraph starts its blocks again after `unlock()`.
#pragma once

#include <gnuradio/block.h>

#include <utility>

namespace gr::twrelay::blocks {

class Restart {
public:
    // Call it from `start`; true from the second time on. A neighbour that ended as the flowgraph
    // stopped has told the block to end too, and that message is dropped.
    bool begin(gr::block& block) {
        if (!std::exchange(started_, true))
            return false;
        while (block.delete_head_nowait(pmt::intern("system"))) {
        }
        return true;
    }

private:
    bool started_ = false;
};

} // namespace gr::twrelay::blocks
