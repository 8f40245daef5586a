// Compiles a kernel once for each vector width and picks one at run time.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

#include <cstring>
#include <utility>

#define TWRELAY_INLINE_LOOP __attribute__((always_inline))

namespace gr::twrelay::dsp {

constexpr std::size_t max_lanes = 8; // samples in the widest vector

int simd_bits();

// Vectors of `Lanes` interleaved samples. They go by reference, which is the same in every ABI.
template <std::size_t Lanes>
struct Simd {
    typedef float Vector __attribute__((vector_size(Lanes * sizeof(Sample))));

    [[gnu::always_inline]] static void load(Vector& to, const Sample* from) {
        std::memcpy(&to, from, sizeof to);
    }

    [[gnu::always_inline]] static void store(Sample* to, const Vector& from) {
        std::memcpy(static_cast<void*>(to), &from, sizeof from);
    }

    // Exchanges each sample's real and imaginary parts.
    [[gnu::always_inline]] static void swap_parts(Vector& to, const Vector& from) {
        swap_parts(to, from, std::make_integer_sequence<int, 2 * Lanes>{});
    }

private:
    template <int... Index>
    [[gnu::always_inline]] static void swap_parts(Vector& to, const Vector& from,
                                                  std::integer_sequence<int, Index...>) {
#if __has_builtin(__builtin_shufflevector)
        to = __builtin_shufflevector(from, from, (Index ^ 1)...);
#else // GCC before 12
        to = __builtin_shuffle(from, decltype(from < from){(Index ^ 1)...});
#endif
    }
};

#ifdef __x86_64__
template <class Kernel>
[[gnu::target("avx512f,avx512vl,avx512bw,avx512dq,fma")]] void run_512(const Kernel& kernel) {
    kernel.template run<8>();
}

template <class Kernel>
[[gnu::target("avx2,fma")]] void run_256(const Kernel& kernel) {
    kernel.template run<4>();
}
#endif

// Never inlined: every call has to run the same instructions, and so round alike.
template <class Kernel>
[[gnu::noinline]] void run_128(const Kernel& kernel) {
    kernel.template run<2>();
}

// Calls `kernel.run<Lanes>()`, which must be `always_inline` to take on the instruction set.
template <class Kernel>
void run_widest(const Kernel& kernel) {
#ifdef __x86_64__
    switch (simd_bits()) {
    case 512:
        return run_512(kernel);
    case 256:
        return run_256(kernel);
    }
#endif
    run_128(kernel);
}

template <class Loop>
struct Plain {
    Loop loop;

    template <std::size_t>
    [[gnu::always_inline]] void run() const {
        Loop local = loop; // a copy, which the stores cannot alias
        local();
    }
};

// Leaves a plain loop to the compiler, once for each instruction set. The lambda must be marked
// TWRELAY_INLINE_LOOP.
template <class Loop>
void vectorised(Loop loop) {
    run_widest(Plain<Loop>{loop});
}

} // namespace gr::twrelay::dsp
