#include <gnuradio/twrelay/coding/convolutional.h>

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

namespace gr::twrelay::coding {
namespace {

constexpr int constraint_length = 7;
const std::vector<int> polynomials{109, 79}; // 133 and 171 in octal, with the bits reversed

// gr-fec's coders keep buffers and state, so each thread has its own, as long as its longest block.
template <class Coder>
struct ThreadCoder {
    template <class Make>
    void run(const std::uint8_t* in, std::size_t count, std::uint8_t* out, Make make) {
        if (count > longest) {
            coder = make();
            longest = count;
        }
        coder->set_frame_size(count);
        coder->generic_work(const_cast<std::uint8_t*>(in), out);
    }

    typename Coder::sptr coder;
    std::size_t longest = 0;
};

} // namespace

void convolve(const std::uint8_t* bits, std::size_t count, std::uint8_t* coded) {
    thread_local ThreadCoder<fec::generic_encoder> encoder;
    encoder.run(bits, count, coded, [count] {
        return fec::code::cc_encoder::make(count, constraint_length, 2, polynomials, 0,
                                           CC_TERMINATED);
    });
}

void viterbi(const std::uint8_t* soft, std::size_t count, std::uint8_t* bits) {
    thread_local ThreadCoder<fec::generic_decoder> decoder;
    decoder.run(soft, count, bits, [count] {
        // Without the end state, 0, it would ignore the tail and trace back from the best state.
        return fec::code::cc_decoder::make(count, constraint_length, 2, polynomials, 0, 0,
                                           CC_TERMINATED);
    });
}

} // namespace gr::twrelay::coding
