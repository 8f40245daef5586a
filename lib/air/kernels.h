// The per-sample work, always on one whole block, so that no sample depends on the chunking.
#pragma once

#include "random.h"

#include <gnuradio/twrelay/air/air.h>

namespace gr::twrelay::air {

struct alignas(64) Block {
    float re[block_size], im[block_size];
};

void split(Block& to, const Sample* from);
void join(Sample* to, const Block& from, std::size_t first, std::size_t count);

// Returns how many samples were not finite.
std::size_t zero_non_finite(Block& block);

// A converter of `bits` bits (exact if 0). Returns how many samples were beyond full scale.
std::size_t convert(Block& block, int bits, bool clips);

// x becomes direct · x + image · conj(x) + dc.
void distort(Block& block, Sample direct, Sample image, Sample dc);

void make_phasors(Block& to, const float* turns);
void rotate(Block& block, const Block& phasors);

// Adds complex Gaussian noise to the first `count` samples, a multiple of 16.
void add_noise(Block& block, Key key, float rms, std::size_t count = block_size);

constexpr std::size_t convolve_step = 8;

// to[k] = Σ taps[t] · weights[k − t], in whole steps. `weights` has zeros on both sides for that.
void convolve(Sample* to, const Sample* taps, std::size_t count, const float* weights,
              std::size_t length);

constexpr std::size_t ramp_length = 8;

// Fills a block's worth with straight pieces.
void make_ramps(float* to, const float* starts, const float* steps);

// to[n] += Σ taps[k] · x[n − k].
void add_filtered(Block& to, const float* re, const float* im, const Sample* taps,
                  std::size_t count);

} // namespace gr::twrelay::air
