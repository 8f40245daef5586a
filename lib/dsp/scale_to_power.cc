#include <gnuradio/twrelay/dsp/kernels.h>

#include <cmath>
#include <vector>

namespace gr::twrelay::dsp {

void scale_to_power(const std::complex<double>* matrix, std::size_t rows, const Input& inputs,
                    double power, std::complex<double>* scaled) {
    const std::size_t columns = inputs.ports.size(), size = rows * columns;
    std::vector<std::complex<double>> sums(inputs.subcarriers * columns * columns);
    correlate(inputs, inputs, sums.data());
    for (std::size_t k = 0; k < inputs.subcarriers; ++k) {
        const std::complex<double>* a = matrix + k * size;
        const std::complex<double>* r = sums.data() + k * columns * columns;
        double energy = 0; // tr(A R Aᴴ)
        for (const std::complex<double>* row = a; row < a + size; row += columns)
            for (std::size_t i = 0; i < columns; ++i)
                for (std::size_t j = 0; j < columns; ++j)
                    energy += (row[i] * r[i * columns + j] * std::conj(row[j])).real();
        const double gain = energy > 0 ? std::sqrt(power * inputs.items / energy) : 0;
        for (std::size_t n = 0; n < size; ++n)
            scaled[k * size + n] = a[n] * gain;
    }
}

} // namespace gr::twrelay::dsp
