#include <gnuradio/twrelay/estimation/response.h>

#include <algorithm>
#include <cmath>

namespace gr::twrelay::estimation {
namespace {

using dsp::Stack;

// A row for each port, and a column for each symbol.
Stack head_of(const std::vector<const dsp::Sample*>& ports, std::size_t symbols,
              std::size_t depth) {
    Stack head(ports.size(), symbols, depth);
    for (std::size_t port = 0; port < ports.size(); ++port)
        for (std::size_t t = 0; t < symbols; ++t) {
            double *re = head.re(port, t), *im = head.im(port, t);
            for (std::size_t k = 0; k < depth; ++k) {
                re[k] = ports[port][t * depth + k].real();
                im[k] = ports[port][t * depth + k].imag();
            }
        }
    return head;
}

} // namespace

Response measure_response(const dsp::Input& received, const dsp::Input& own,
                          const dsp::Input& decoded, std::size_t symbols, const Stack& echo,
                          const Stack& channel, const Stack& noise_cov) {
    constexpr double most_sinr = 1e9, least_gain = 1e-30;
    const std::size_t n = received.ports.size(), d = decoded.ports.size(), depth = channel.depth;
    std::vector<const dsp::Sample*> ports = received.ports;
    ports.insert(ports.end(), own.ports.begin(), own.ports.end());
    const Stack in = head_of(ports, symbols, depth), in_adjoint = in.adjoint();
    Stack out = head_of(decoded.ports, symbols, depth);
    const Stack map = (in * in_adjoint).solve((out * in_adjoint).adjoint()).adjoint();
    const Stack& residual = out.add(map * in, -1);

    const Stack weights = map.column_block(0, n), mixing = weights * channel;
    const Stack leak = (weights * echo).add(map.column_block(n, own.ports.size()));
    Stack error = weights * noise_cov * weights.adjoint();
    error.add(leak * leak.adjoint());
    error.add(residual * residual.adjoint(), 1.0 / (symbols - ports.size()));

    Response response{std::vector<std::complex<double>>(d * depth, 1.0),
                      std::vector<double>(d * depth)};
    for (std::size_t i = 0; i < d; ++i)
        for (std::size_t k = 0; k < depth; ++k) {
            const auto entry = [&](std::size_t j) {
                return std::complex(mixing.re(i, j)[k], mixing.im(i, j)[k]);
            };
            double variance = error.re(i, i)[k];
            for (std::size_t j = 0; j < d; ++j)
                variance += j == i ? 0 : std::norm(entry(j));
            const double power = std::norm(entry(i));
            if (std::isfinite(power + variance) && power > least_gain * least_gain) {
                response.gain[i * depth + k] = entry(i);
                response.sinr[i * depth + k] = power / std::max(variance, power / most_sinr);
            }
        }
    return response;
}

} // namespace gr::twrelay::estimation
