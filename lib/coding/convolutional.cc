#include <gnuradio/twrelay/coding/convolutional.h>

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <cstring>

namespace gr::twrelay::coding {
namespace {

constexpr int constraint_length = 7;
const std::vector<int> polynomials{109, 79}; // 133 and 171 in octal, with the bits reversed

constexpr std::size_t coded_tail = 2 * (constraint_length - 1);

// gr-fec's encoder is as slow as its decoder. But the code is linear, so a message's code is the
// XOR of its bytes', which the encoder gives once.
struct ByteCodes {
    ByteCodes() {
        const auto encoder =
            fec::code::cc_encoder::make(8, constraint_length, 2, polynomials, 0, CC_TERMINATED);
        for (int byte = 0; byte < 256; ++byte) {
            std::uint8_t bits[8];
            for (int n = 0; n < 8; ++n)
                bits[n] = byte >> (7 - n) & 1;
            encoder->generic_work(bits, words[byte]);
        }
    }

    std::uint64_t words[256][4] = {}; // the byte's own 16 coded bits, then those of its tail
};

} // namespace

void convolve(const std::uint8_t* bytes, std::size_t count, std::uint8_t* coded) {
    static const ByteCodes codes;
    const std::uint64_t* previous = codes.words[0];
    for (std::size_t n = 0; n < count; ++n) {
        const std::uint64_t* own = codes.words[bytes[n]];
        const std::uint64_t sum[] = {own[0] ^ previous[2], own[1] ^ previous[3]};
        std::memcpy(coded, sum, sizeof sum);
        coded += sizeof sum;
        previous = own;
    }
    std::memcpy(coded, previous + 2, coded_tail);
}

void viterbi(const std::uint8_t* soft, std::size_t count, std::uint8_t* bits) {
    // A decoder keeps buffers, so each thread has its own, as long as its longest block.
    thread_local fec::generic_decoder::sptr decoder;
    thread_local std::size_t longest = 0;
    if (count > longest) {
        // Without the end state, 0, it would ignore the tail and trace back from the best state.
        decoder = fec::code::cc_decoder::make(count, constraint_length, 2, polynomials, 0, 0,
                                              CC_TERMINATED);
        longest = count;
    }
    decoder->set_frame_size(count);
    decoder->generic_work(const_cast<std::uint8_t*>(soft), bits);
}

} // namespace gr::twrelay::coding
