#include <gnuradio/twrelay/blocks/pdu_inlet.h>
#include <pybind11/pybind11.h>

namespace gr::twrelay::bindings {

namespace py = pybind11;
using namespace py::literals;
using blocks::PduInlet;

PYBIND11_MODULE(_pdus, module) {
    py::module::import("gnuradio.gr");
    module.doc() = "A bounded message input; see _pdus.pyi.";
    py::class_<PduInlet, gr::block, gr::basic_block, std::shared_ptr<PduInlet>>(module, "Inlet")
        .def(py::init([](const std::string& name, std::size_t largest, std::size_t overhead) {
            return gnuradio::make_block_sptr<PduInlet>(name, largest, overhead);
        }))
        .def("set_limit", &PduInlet::set_limit)
        .def("take",
             [](PduInlet& inlet) -> py::object {
                 if (const auto pdu = inlet.take())
                     return py::bytes(*pdu);
                 return py::none();
             })
        .def("counters", [](const PduInlet& inlet) {
            const PduInlet::Counters now = inlet.counters();
            return py::dict("accepted"_a = now.accepted, "dropped"_a = now.dropped,
                            "malformed"_a = now.malformed, "oversized"_a = now.oversized,
                            "queued_bytes"_a = now.queued_bytes, "queue_limit"_a = now.queue_limit);
        });
}

} // namespace gr::twrelay::bindings
