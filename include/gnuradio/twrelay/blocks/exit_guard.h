// Keeps a block's own thread from crashing a process that is exiting.
//
// gr-uhd's USRP Sink reports bursts from a thread that ends only when the block is freed. Python
// never frees what a daemon thread holds, and GNU Radio's wait() and GRC's probes are such threads.
// A report that arrives during exit() then reads PMTs that their static destructors have freed.
#pragma once

#include <gnuradio/basic_block.h>

namespace gr::twrelay::blocks {

// If `block` still exists at exit(), the process flushes C's streams and ends with its status,
// without the destructors of the libraries loaded so far. Python has closed its files by then.
void guard_exit(const gr::basic_block_sptr& block);

} // namespace gr::twrelay::blocks
