// Working memory for SIMD code, for arrays that are made anew in every frame.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

namespace gr::twrelay::dsp {

// `count` plain values, the first on a cache line. Without a `value` they start unset.
//
// It aligns by hand: glibc before 2.38 does not reuse what one aligned `new` has freed for the
// next, so a running link's heap would grow.
template <class T>
class AlignedArray {
public:
    explicit AlignedArray(std::size_t count) : bytes_(new Byte[count * sizeof(T) + line]) {}

    AlignedArray(std::size_t count, const T& value) : AlignedArray(count) {
        std::uninitialized_fill_n(data(), count, value);
    }

    T* data() const {
        const std::size_t gap = -reinterpret_cast<std::uintptr_t>(bytes_.get()) % line;
        return reinterpret_cast<T*>(bytes_.get() + gap);
    }

private:
    static constexpr std::size_t line = 64;

    struct Byte { // a type for each T, so that no code is shared between instruction sets
        unsigned char value;
    };

    std::unique_ptr<Byte[]> bytes_;
};

} // namespace gr::twrelay::dsp
