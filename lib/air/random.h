// Random numbers that are a function of what they are for, so that no order of calls matters.
#pragma once

#include <cmath>
#include <complex>
#include <cstdint>

namespace gr::twrelay::air {

constexpr double two_pi = 6.283185307179586;

enum class Use {
    noise,
    interference,
    transmit_lo,
    receive_lo,
    burst_phase,
    lateness,
    overflow,
    fading,
    direct_path,
    interference_burst,
    tone,
    distortion
};

class Key {
public:
    Key(std::uint64_t seed, Use use) : bits_(mix(mix(seed) + static_cast<std::uint64_t>(use))) {}

    // An unrelated key for each index.
    Key operator[](std::uint64_t index) const { return Key(mix(bits_ + index)); }

    std::uint64_t bits() const { return bits_; }
    double uniform() const { return ((bits_ >> 12) + 0.5) * 0x1p-52; }
    std::complex<double> phasor() const { return std::polar(1.0, two_pi * uniform()); }
    std::complex<double> complex_normal() const {
        return std::sqrt(-std::log((*this)[0].uniform())) * (*this)[1].phasor();
    }

private:
    explicit Key(std::uint64_t bits) : bits_(bits) {}

    static std::uint64_t mix(std::uint64_t x) { // SplitMix64
        x += 0x9e3779b97f4a7c15;
        x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
        x = (x ^ x >> 27) * 0x94d049bb133111eb;
        return x ^ x >> 31;
    }

    std::uint64_t bits_;
};

} // namespace gr::twrelay::air
