#include "interference.h"

namespace gr::twrelay::air {
namespace {

// Adds ticks `from` to `end` of one signal to every antenna. The antennas' weights point in a
// random direction, and their mean power is `rms` squared.
void add_rank_one(std::vector<Block>& blocks, Tick first, Tick from, Tick end, const Block& signal,
                  Key direction, double rms) {
    double power = 0;
    for (std::size_t antenna = 0; antenna < blocks.size(); ++antenna)
        power += std::norm(direction[antenna].complex_normal()) / blocks.size();
    for (std::size_t antenna = 0; antenna < blocks.size(); ++antenna) {
        const Sample weight(direction[antenna].complex_normal() * (rms / std::sqrt(power)));
        Block& block = blocks[antenna];
        for_overlap(first, from, end, [&](Tick n) {
            block.re[n] += weight.real() * signal.re[n] - weight.imag() * signal.im[n];
            block.im[n] += weight.real() * signal.im[n] + weight.imag() * signal.re[n];
        });
    }
}

} // namespace

Interference::Interference(const Plan& plan, int node)
    : plan_(plan), node_(node),
      chance_of_none_(std::exp(-plan.interference.rate * plan.interference.length)) {}

void Interference::add(std::vector<Block>& blocks, Tick first,
                       const std::vector<Fault>& faults) const {
    if (plan_.interference.rate > 0)
        add_bursts(blocks, first);
    for (const Fault& fault : faults) {
        if (fault.end <= first || fault.first >= first + Tick(block_size))
            continue;
        if (fault.kind == FaultKind::interference)
            add_noise_fault(blocks, first, fault);
        if (fault.kind == FaultKind::tone)
            add_tone(blocks, first, fault);
    }
}

// Time is cut into slots of one burst's length. Each draws a Poisson count of bursts that start in
// it, by Knuth's product of uniforms, so a block finds its bursts without knowing the past.
void Interference::add_bursts(std::vector<Block>& blocks, Tick first) const {
    const Tick length = plan_.interference.length;
    const Key slots = Key(plan_.seed, Use::interference_burst)[node_];
    for (Tick slot = first / length - 1; slot * length < first + Tick(block_size); ++slot) {
        double product = 1;
        for (std::uint64_t index = 0;; ++index) {
            const Key burst = slots[slot][index];
            if ((product *= burst[0].uniform()) <= chance_of_none_)
                break;
            const Tick start = slot * length + Tick(burst[1].uniform() * length);
            if (start + length <= first || start >= first + Tick(block_size))
                continue;
            Block noise{};
            add_noise(noise, burst[2][first], 1);
            add_rank_one(blocks, first, start, start + length, noise, burst[3],
                         plan_.nodes[node_].signal);
        }
    }
}

void Interference::add_noise_fault(std::vector<Block>& blocks, Tick first,
                                   const Fault& fault) const {
    for (std::size_t antenna = 0; antenna < blocks.size(); ++antenna) {
        Block noise{};
        const Key key = Key(plan_.seed, Use::interference)[node_][fault.first][antenna][first];
        add_noise(noise, key, fault.value / plan_.nodes[node_].gain);
        for_overlap(first, fault.first, fault.end, [&](Tick n) {
            blocks[antenna].re[n] += noise.re[n];
            blocks[antenna].im[n] += noise.im[n];
        });
    }
}

void Interference::add_tone(std::vector<Block>& blocks, Tick first, const Fault& fault) const {
    const Clock clock(plan_, node_);
    const double slope = fault.frequency * (clock.air_time(1) - clock.air_time(0));
    const double phase = std::fmod(fault.frequency * clock.air_time(first), 1);
    float starts[block_size / ramp_length], rises[block_size / ramp_length], turns[block_size];
    for (std::size_t piece = 0; piece < block_size / ramp_length; ++piece) {
        const double start = phase + slope * ramp_length * piece;
        starts[piece] = start - std::floor(start);
        rises[piece] = slope;
    }
    make_ramps(turns, starts, rises);
    Block tone;
    make_phasors(tone, turns);
    const Key direction =
        Key(plan_.seed, Use::tone)[node_][fault.first][whole(fault.frequency * 1e9)];
    add_rank_one(blocks, first, fault.first, fault.end, tone, direction,
                 fault.value * plan_.nodes[node_].signal);
}

} // namespace gr::twrelay::air
