#include "steady.h"
#include "symbol_weights.h"

#include <cmath>
#include <optional>

namespace gr::twrelay::estimation {
namespace {

using dsp::Stack;
using Pass = Passes::Pass;

constexpr std::size_t most_segments = 12, shortest_segment = 8; // symbols
constexpr int most_moving_rounds = 3;
constexpr float slight_change = 0.6f; // of a symbol's weight, which is not worth another round
constexpr double rough_phase = 0.012; // rad² a step, from which even QPSK is decided wrongly

// Half of each subcarrier's matrix, and a quarter of each neighbour's.
Stack smoothed(const Stack& stack) {
    Stack result = stack;
    const std::size_t last = stack.depth - 1;
    const auto smooth = [last](const double* from, double* to) {
        for (std::size_t k = 0; k <= last; ++k)
            to[k] = 0.5 * from[k] + 0.25 * (from[k ? k - 1 : 1] + from[k < last ? k + 1 : k - 1]);
    };
    for (std::size_t i = 0; i < stack.rows && last; ++i)
        for (std::size_t j = 0; j < stack.columns; ++j) {
            smooth(stack.re(i, j), result.re(i, j));
            smooth(stack.im(i, j), result.im(i, j));
        }
    return result;
}

class Fitter {
public:
    explicit Fitter(const Frame& frame)
        : frame_(frame), passes_(frame), own_(frame.own.ports.size()),
          streams_(own_ + frame.pilots.ports.size()), all_{0, frame.received.items},
          preamble_{0, frame.pilot_symbols}, segments_{all_} {}

    void start() {
        if (frame_.varying)
            find_usual_power();
        fit_pilots();
        // Decisions on QAM are wrong, and sure of it, while the phase is off by one symbol's step.
        // So the phases first follow only the echo and the pilots, which are then fitted without
        // their drift. Pilots that are spread over the frame have drifted further.
        for (int pass = 0; pass < (has_preamble_ ? is_delicate() : 3); ++pass) {
            passes_.decide(mean_, all_, Pass::gaussian);
            fit_pilots();
        }
        trajectory_.emplace(mean_, all_.last, 0);
    }

    void iterate(const Effort& effort) {
        for (int round = 0; round < effort.most_rounds; ++round) {
            const double promise = em_round(round == 0 && frame_.varying);
            const bool reweighed = frame_.varying && reweigh();
            if (!(promise > effort.settled || reweighed) ||
                (trajectory_->moves() && round + 1 >= most_moving_rounds))
                break;
        }
    }

    double phase_steps() const { return passes_.phase_steps(); }

    Fit finish(const dsp::Output& received, const dsp::Output& own) {
        passes_.write_rotated(received, own);
        Fit fit{mean_.echo, mean_.partner, mean_.noise_cov, {}};
        const std::vector<float>& weights = passes_.weights;
        if (!trajectory_->moves() && *std::min_element(weights.begin(), weights.end()) == 1)
            return fit;
        const std::size_t depth = received.subcarriers, d = streams_ - own_;
        fit.reliability.resize(d * all_.last * depth);
        for (const Span span : segments_) {
            const std::vector<float> ratios =
                trajectory_->moves()
                    ? steady(*trajectory_, mean_, decoder_at(span), span, received, own)
                    : std::vector<float>(d * depth, 1);
            for (std::size_t s = 0; s < d; ++s)
                for (std::size_t t = span.first; t < span.last; ++t)
                    for (std::size_t k = 0; k < depth; ++k)
                        fit.reliability[(s * all_.last + t) * depth + k] =
                            weights[t] * ratios[s * depth + k];
        }
        return fit;
    }

private:
    bool is_delicate() const { return frame_.phase_noise > (frame_.bits > 2 ? 0 : rough_phase); }

    // It is the preamble's, unless that was blanked. The phase pilots then stand in for it.
    void find_usual_power() {
        const std::vector<float>& powers = passes_.powers;
        usual_power_ = quantile({powers.begin(), powers.begin() + preamble_.last}, 0.5);
        weigh_by_power(passes_, usual_power_);
        if (shows_channels(passes_.sum(no_channels(), preamble_)))
            return;
        has_preamble_ = false;
        usual_power_ = quantile(powers, 0.8);
        weigh_by_power(passes_, usual_power_);
    }

    // Whether the preamble has symbols to spare, and is more than noise: it is not much fainter
    // than the payload, or the pilots explain more of it than chance would.
    bool shows_channels(const Sums& sums) const {
        if (sums.symbols < streams_ + 2)
            return false;
        if (usual_power_ > 0.3 * quantile(passes_.powers, 0.8))
            return true;
        const std::vector<double> powers = sums.scatter.trace();
        const double explained = sums.cross_correlation.squared_norm() / sums.symbols /
                                 std::accumulate(powers.begin(), powers.end(), 0.0);
        return explained > (1 + streams_ / sums.symbols) / 2;
    }

    Stack no_channels() const {
        return {frame_.received.ports.size(), streams_, frame_.received.subcarriers};
    }

    void fit_pilots() {
        const Span span = has_preamble_ ? preamble_ : all_;
        // Correcting the last fit from its residual keeps single precision enough at any SNR.
        Stack channels = mean_.channels.depth && has_preamble_ ? mean_.channels : no_channels();
        Stack prior(streams_, streams_, channels.depth);
        if (!has_preamble_) { // the pilots are few, but the own symbols show E about as well as one
            const Sums rough = passes_.sum(channels, all_);
            channels.add(rough.cross_correlation.column_block(0, own_), 1 / (rough.symbols + 1e-9));
            prior.add(Stack(own_, own_, channels.depth).add_identity(1)).add_identity(0.02);
        }
        Sums sums = passes_.sum(channels, span, !has_preamble_);
        sums.gram.add(prior).add_identity(1e-12);
        channels.add(sums.gram.solve(sums.cross_correlation.adjoint()).adjoint());
        // A covariance from so few samples is nearly singular, so it is shrunk towards white noise.
        Stack noise_cov = passes_.sum(channels, span, !has_preamble_).scatter;
        const double spare = std::max(sums.symbols - passes_.unknown(span) - streams_, 1.0);
        const std::vector<double> trace = noise_cov.trace();
        for (std::size_t a = 0; a < noise_cov.rows; ++a)
            for (std::size_t k = 0; k < noise_cov.depth; ++k)
                noise_cov.re(a, a)[k] += trace[k] / spare;
        adopt(std::move(channels), std::move(noise_cov *= 1 / (spare + noise_cov.rows)));
    }

    void adopt(Stack channels, Stack noise_cov) {
        mean_ = {std::move(channels), own_,
                 frame_.smooth_noise ? smoothed(noise_cov) : std::move(noise_cov)};
    }

    Decoder decoder_at(Span span) const { return {trajectory_->at(span), own_, mean_.noise_cov}; }

    std::vector<double> decide(const Decoder& decoder, Span span) {
        // Loose decisions hold the phases that they were made with, and would pull F back there.
        return passes_.decide(decoder, span, is_delicate() ? Pass::settling : Pass::tracking);
    }

    Expectation expect_in(const Decoder& decoder, Span span) {
        const auto variance = decide(decoder, span);
        return expect(passes_.sum(decoder.channels, span), decoder, variance,
                      passes_.unknown(span));
    }

    // The E step for channels that hold still; or nothing, if they do not and are now followed.
    std::optional<Expectation> expect_unless_moving() {
        const auto variance = decide(mean_, all_);
        const double half = passes_.unknown(all_) / 2;
        std::size_t middle = preamble_.last;
        for (double before = 0; before < half && middle < all_.last; ++middle)
            before += passes_.unknown({middle, middle + 1});
        Sums sums = passes_.sum(mean_.channels, {preamble_.last, middle});
        const Sums late = passes_.sum(mean_.channels, {middle, all_.last});
        if (const double speed = halves_differ(sums, late) ? speed_after(middle) : 0; speed > 0) {
            follow(speed);
            return {};
        }
        (sums += late) += passes_.sum(mean_.channels, preamble_);
        return expect(std::move(sums), mean_, variance, passes_.unknown(all_));
    }

    double speed_after(std::size_t symbol) const {
        const Span late{symbol, all_.last};
        const Sums sums = passes_.sum(mean_.channels, late, true);
        const std::size_t fitted = has_preamble_ ? preamble_.last : all_.last;
        const double distance = double(late.first + late.last - fitted) / all_.last;
        return measure_speed(sums.scatter, sums.symbols - passes_.unknown(late), distance, mean_,
                             has_preamble_ ? double(streams_) / fitted : 0);
    }

    // Within a segment the channels count as still, which may cost a sixteenth of the noise.
    void cut_into_segments(double speed) {
        const std::vector<double> noise = mean_.noise_cov.trace();
        const double snr =
            mean_.channels.squared_norm() / std::accumulate(noise.begin(), noise.end(), 1e-300);
        const std::size_t symbols = all_.last - preamble_.last;
        const double most = std::min(most_segments, symbols / shortest_segment);
        const std::size_t count = std::max(2.0, std::min(most, 2 + 4 * std::sqrt(speed / 3 * snr)));
        segments_ = {preamble_};
        for (std::size_t n = 1; n <= count; ++n)
            segments_.push_back({segments_.back().last, preamble_.last + n * symbols / count});
    }

    // Far from the pilots, their channels give wrong decisions. So each segment is decided with the
    // channels that those before it predict.
    void follow(double speed) {
        cut_into_segments(speed);
        trajectory_.emplace(mean_, all_.last, speed);
        if (!has_preamble_)
            return;
        passes_.forget_phases(0);
        // Until the slope is known, the movement over a segment counts as noise.
        const double stride = 2.0 * segments_[1].last / all_.last;
        Stack scatter = mean_.channels * mean_.channels.adjoint();
        adopt(mean_.channels, (scatter *= speed * stride * stride / 2).add(mean_.noise_cov));
        double symbols = preamble_.last;
        scatter *= symbols;
        for (const Span span : segments_) {
            const Decoder decoder = decoder_at(span);
            if (is_delicate())
                passes_.decide(decoder, span, Pass::gaussian);
            Expectation expected = expect_in(decoder, span);
            if (span.first && discount_misfits(passes_, span))
                expected = expect_in(decoder, span);
            trajectory_->add(span, expected);
            trajectory_->step();
            if (span.first) {
                symbols += expected.sums.symbols;
                adopt(trajectory_->term(0),
                      Stack(scatter.add(expected.sums.scatter)) *= 1 / symbols);
            }
        }
    }

    // Returns the share of the MSE that all further rounds promise to gain.
    double em_round(bool may_move) {
        const std::optional<Expectation> still = may_move ? expect_unless_moving() : std::nullopt;
        trajectory_->restart(mean_);
        Stack scatter(mean_.noise_cov.rows, mean_.noise_cov.rows, mean_.noise_cov.depth);
        double symbols = 0, missing = 0;
        for (const Span span : segments_) {
            const Expectation expected = still                  ? *still
                                         : trajectory_->moves() ? expect_in(decoder_at(span), span)
                                                                : expect_in(mean_, span);
            trajectory_->add(span, expected);
            scatter.add(expected.sums.scatter);
            symbols += expected.sums.symbols;
            missing += expected.missing * (span.last - span.first) / all_.last;
        }
        const Trajectory::Step step = trajectory_->step();
        const double before = mean_.total_mse();
        const Stack moved = mean_.weights * step.mean.column_block(own_, streams_ - own_);
        const double spare = symbols - streams_;
        adopt(trajectory_->term(0), scatter.add(step.explained, -1) *= 1 / std::max(spare, 1.0));
        // Each round leaves the share of the error that the unknown symbols hide.
        const double left = missing / (1.05 - missing);
        const double surprise = mean_.total_mse() / before - 1; // a wrong C misleads the soft bits
        return (moved.squared_norm() / before + 4 * surprise * surprise) * left * left;
    }

    bool reweigh() {
        const std::size_t cells = frame_.received.ports.size() * frame_.received.subcarriers;
        return weigh_by_misfit(passes_, usual_power_, preamble_.last, cells) > slight_change;
    }

    const Frame& frame_;
    Passes passes_;
    const std::size_t own_, streams_;
    const Span all_, preamble_;
    std::vector<Span> segments_;
    float usual_power_ = 0;
    bool has_preamble_ = true;
    Decoder mean_; // over the frame
    std::optional<Trajectory> trajectory_;
};

} // namespace

Fit fit(const Frame& frame, const Effort& effort, const dsp::Output& steadied,
        const dsp::Output& rotated_own) {
    Fitter fitter(frame);
    fitter.start();
    fitter.iterate(effort);
    if (!(fitter.phase_steps() > 2 * frame.phase_noise))
        return fitter.finish(steadied, rotated_own);
    // The oscillators are worse than was allowed for, and a stiff filter has hidden part of that.
    Frame rough = frame;
    rough.phase_noise = 2 * fitter.phase_steps();
    Fitter again(rough);
    again.start();
    again.iterate(effort);
    return again.finish(steadied, rotated_own);
}

} // namespace gr::twrelay::estimation
