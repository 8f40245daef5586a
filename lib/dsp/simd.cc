#include "simd.h"

#include <gnuradio/twrelay/dsp/kernels.h>

#include <atomic>

namespace gr::twrelay::dsp {
namespace {

int widest_supported([[maybe_unused]] int limit) {
#ifdef __x86_64__
    __builtin_cpu_init();
    if (limit >= 512 && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512dq"))
        return 512;
    if (limit >= 256 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return 256;
#endif
    return 128;
}

std::atomic<int> chosen_bits{widest_supported(512)};

} // namespace

int simd_bits() {
    return chosen_bits.load(std::memory_order_relaxed);
}

int limit_simd(int bits) {
    return chosen_bits = widest_supported(bits);
}

} // namespace gr::twrelay::dsp
