#include <gnuradio/twrelay/design/direct.h>
#include <gnuradio/twrelay/dsp/kernels.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <optional>
#include <string>
#include <vector>

namespace py = pybind11;
using namespace gr::twrelay::design;

namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Pair = std::array<Array<Complex>, 2>;
using Axes = std::vector<py::ssize_t>;

// The leading axes that all arrays of one call share.
class Batch {
public:
    explicit Batch(const py::array& h) {
        if (h.ndim() < 2)
            throw py::value_error("h must hold matrices");
        axes_.assign(h.shape(), h.shape() + h.ndim() - 2);
    }

    template <class T>
    const T* read(const Array<T>& array, const std::string& name, const Axes& tail) const {
        if (Axes(array.shape(), array.shape() + array.ndim()) != with(tail))
            throw py::value_error(name + " has the wrong shape");
        return array.data();
    }

    // Appends a new array to `results`, and returns its memory.
    template <class T>
    T* add(py::list& results, const Axes& tail) const {
        Array<T> array(with(tail));
        results.append(array);
        return array.mutable_data();
    }

private:
    Axes with(const Axes& tail) const {
        Axes axes = axes_;
        axes.insert(axes.end(), tail.begin(), tail.end());
        return axes;
    }

    Axes axes_;
};

Links read_links(const Batch& batch, const Pair& h, const Pair& g, const Array<double>& power,
                 const Array<double>& noise, std::array<int, 2> streams) {
    const py::ssize_t m = h[0].shape(h[0].ndim() - 2);
    std::array<int, 2> n;
    for (int i : {0, 1}) {
        const py::ssize_t antennas = h[i].shape(h[0].ndim() - 1);
        if (std::min(antennas, m) < 1 || antennas > max_source_antennas || m > max_relay_antennas)
            throw py::value_error("h has too few or too many antennas");
        if (streams[i] < 0 || streams[i] > antennas)
            throw py::value_error("streams must be from 0 to the number of source antennas");
        n[i] = static_cast<int>(antennas);
    }
    return {{n, static_cast<int>(m), streams},
            static_cast<std::size_t>(h[0].size() / (m * n[0])),
            {batch.read(h[0], "h1", {m, n[0]}), batch.read(h[1], "h2", {m, n[1]})},
            {batch.read(g[0], "g1", {n[0], m}), batch.read(g[1], "g2", {n[1], m})},
            batch.read(power, "power", {3}),
            batch.read(noise, "noise", {3})};
}

// Lets Ctrl-C through. Taking the GIL can mean a wait, so a short batch never does.
class SignalCheck {
public:
    void operator()() {
        if (Clock::now() - last_ < std::chrono::milliseconds(100))
            return;
        const py::gil_scoped_acquire gil;
        if (PyErr_CheckSignals() != 0)
            throw py::error_already_set();
        last_ = Clock::now();
    }

private:
    using Clock = std::chrono::steady_clock;
    Clock::time_point last_ = Clock::now();
};

py::tuple solve(const Pair& h, const Pair& g, const Array<double>& power,
                const Array<double>& noise, std::array<int, 2> streams,
                const std::optional<Pair>& a, const std::optional<Array<Complex>>& ar,
                bool sources_fixed, bool relay_fixed, unsigned threads, bool rate,
                std::array<double, 2> weights) {
    const Batch batch(h[0]);
    const Links links = read_links(batch, h, g, power, noise, streams);
    const auto [n1, n2] = links.shape.source_antennas;
    const int m = links.shape.relay_antennas;
    const auto [d1, d2] = streams;

    Given given;
    given.sources_fixed = sources_fixed;
    given.relay_fixed = relay_fixed;
    if (relay_fixed && !(ar && sources_fixed))
        throw py::value_error("a fixed relay needs ar and fixed sources");
    if (relay_fixed && m > max_fixed_relay_antennas)
        throw py::value_error("a fixed relay has too many antennas");
    if (a)
        given.a = {batch.read((*a)[0], "a1", {n1, d1}), batch.read((*a)[1], "a2", {n2, d2})};
    else if (ar || sources_fixed)
        throw py::value_error("a warm start and fixed sources both need a");
    if (ar)
        given.ar = batch.read(*ar, "ar", {m, m});

    py::list results;
    const Designs designs{
        {batch.add<Complex>(results, {n1, d1}), batch.add<Complex>(results, {n2, d2})},
        batch.add<Complex>(results, {m, m}),
        {batch.add<Complex>(results, {d2, n1}), batch.add<Complex>(results, {d1, n2})},
        {batch.add<double>(results, {d2}), batch.add<double>(results, {d1})},
        batch.add<double>(results, {}),
        batch.add<int>(results, {})};
    {
        const py::gil_scoped_release released;
        solve_direct(links, {rate, weights}, given, designs, threads, SignalCheck());
    }
    return py::tuple(results);
}

py::tuple cost(const Pair& h, const Pair& g, const Array<double>& power, const Array<double>& noise,
               std::array<int, 2> streams, const Array<double>& point, bool rate,
               std::array<double, 2> weights) {
    if (h[0].ndim() != 2)
        throw py::value_error("the cost is for one link, not a batch");
    const Batch batch(h[0]);
    const Links links = read_links(batch, h, g, power, noise, streams);
    if (links.shape.relay_antennas >
        links.shape.source_antennas[0] + links.shape.source_antennas[1])
        throw py::value_error("the cost is for a relay that needs no reduction");
    const auto size = static_cast<py::ssize_t>(point_size(links.shape));
    Array<double> gradient(size);
    const double value = direct_cost(links, {rate, weights}, batch.read(point, "point", {size}),
                                     gradient.mutable_data());
    return py::make_tuple(value, gradient);
}

} // namespace

PYBIND11_MODULE(_design, module) {
    using namespace py::literals;
    module.doc() = "The direct solver; _design.pyi describes it.";
    module.attr("MAX_SOURCE_ANTENNAS") = max_source_antennas;
    module.attr("MAX_RELAY_ANTENNAS") = max_relay_antennas;
    module.attr("MAX_FIXED_RELAY_ANTENNAS") = max_fixed_relay_antennas;
    const std::array<double, 2> equal = Objective().weights;
    module.def("solve", &solve, "h"_a, "g"_a, "power"_a, "noise"_a, "streams"_a, "a"_a = py::none(),
               "ar"_a = py::none(), "sources_fixed"_a = false, "relay_fixed"_a = false,
               "threads"_a = 0, "rate"_a = false, "weights"_a = equal);
    module.def("limit_simd", gr::twrelay::dsp::limit_simd, "bits"_a);
    module.def("cost", &cost, "h"_a, "g"_a, "power"_a, "noise"_a, "streams"_a, "point"_a,
               "rate"_a = false, "weights"_a = equal);
}
