// FFTW with estimated plans. gr-fft times its plans, so its rounding would depend on the load.
#pragma once

#include <gnuradio/twrelay/dsp/signal.h>

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <map>
#include <memory>
#include <mutex>

namespace gr::twrelay::modem {

class Fft {
public:
    enum Direction { forward = FFTW_FORWARD, backward = FFTW_BACKWARD };

    Fft(std::size_t size, Direction direction) : in_(allocate(size)), out_(allocate(size)) {
        const std::lock_guard lock(gr::fft::planner::mutex()); // FFTW has one planner a process
        static auto& plans = *new std::map<std::pair<std::size_t, int>, fftwf_plan>;
        fftwf_plan& plan = plans[{size, direction}];
        if (!plan)
            plan = fftwf_plan_dft_1d(size, in_.get(), out_.get(), direction, FFTW_ESTIMATE);
        plan_ = plan;
    }

    dsp::Sample* in() { return reinterpret_cast<dsp::Sample*>(in_.get()); }
    const dsp::Sample* out() const { return reinterpret_cast<dsp::Sample*>(out_.get()); }

    // The input is kept.
    void run() { fftwf_execute_dft(plan_, in_.get(), out_.get()); }

private:
    using Buffer = std::unique_ptr<fftwf_complex, void (*)(void*)>;

    static Buffer allocate(std::size_t size) { return {fftwf_alloc_complex(size), fftwf_free}; }

    Buffer in_, out_;
    fftwf_plan plan_;
};

} // namespace gr::twrelay::modem
