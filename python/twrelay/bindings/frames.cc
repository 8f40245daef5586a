#include "item_gateway.h"
#include "message_gateway.h"
#include "owner.h"
#include "record_code.h"
#include "signal_argument.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/twrelay/blocks/exit_guard.h>
#include <gnuradio/twrelay/blocks/frame_gateway.h>

namespace gr::twrelay::bindings {
namespace {

using blocks::FrameGateway;
using pmt::pmt_t;

// It does not own the Python block, which owns it: see blocks/runtime/lifetime.py.
class PythonGateway : public FrameGateway {
public:
    PythonGateway(py::handle owner, const std::string& name, const Shape& shape)
        : FrameGateway(name, shape), owner_(owner) {}

    bool start() override { return FrameGateway::start() && tell(owner_, "start"); }
    bool stop() override { return tell(owner_, "stop"); }

    void send_array(py::handle frame) {
        InputArgument ports(frame, "a frame");
        ports.require_ports(shape_.outputs);
        ports.require_shape(ports.items, shape_.output_width);
        if (!ports.items)
            refuse("a frame", "must have an item");
        send(ports);
    }

    void tag_record(py::handle record, const py::dict& matrices) {
        RecordWriter writer;
        writer.write(record);
        tag_frame(writer.bytes.data(), writer.bytes.size());
        for (const auto& [key, value] : matrices) {
            const Table<dsp::Sample> entries(py::reinterpret_borrow<py::object>(value));
            tag(pmt::intern(key.cast<std::string>()),
                pmt::init_c32vector(entries.size(), entries.data()));
        }
    }

    void await_array(std::size_t count, std::size_t skip, py::handle window) {
        if (window.is_none())
            return await_samples(count, skip, {});
        OutputArgument ports(window, "window");
        ports.require_ports(shape_.inputs);
        ports.require_shape(count - skip, 1);
        await_samples(count, skip, ports);
    }

private:
    template <class... Arguments>
    int call(const char* method, const Arguments&... arguments) {
        return owner_.attr(method)(arguments...).template cast<int>();
    }

    template <class... Arguments>
    int enter(const char* method, const Arguments&... arguments) {
        const InPython entered(baton_);
        return call(method, arguments...);
    }

    Answer on_frame(const pmt_t& record, Samples samples, std::size_t length) override {
        const InPython entered(baton_);
        if (!samples)
            return Answer(call("_on_frame", py::bytes(), py::none()));
        const auto* cells = reinterpret_cast<dsp::Sample*>(samples.get());
        const py::capsule memory(samples.release(),
                                 [](void* floats) { delete[] static_cast<float*>(floats); });
        const Table<dsp::Sample> frame({shape_.inputs, length, shape_.input_width}, cells, memory);
        const py::bytes bytes(static_cast<const char*>(pmt::blob_data(record)),
                              pmt::blob_length(record));
        return Answer(call("_on_frame", bytes, frame));
    }

    Answer on_samples(std::size_t count, const pmt_t& time, const pmt_t& rate) override {
        return Answer(pmt::is_null(time) ? enter("_on_samples", count)
                                         : enter("_on_samples", count, time, rate));
    }

    Answer on_idle() override { return Answer(enter("_on_idle")); }

    py::handle owner_;
    Baton& baton_ = Baton::shared();
};

// pybind11 would try every class of block in turn to reach GNU Radio's binding of this.
template <class Block>
void publish(Block& block, const pmt_t& port, const pmt_t& message) {
    block.message_port_pub(port, message);
}

} // namespace

PYBIND11_MODULE(_frames, module) {
    py::module::import("gnuradio.gr");
    module.doc() = "Frames and items between GNU Radio's streams and Python; see _frames.pyi.";
    module.def("pack", [](py::handle record) {
        RecordWriter writer;
        writer.write(record);
        return py::bytes(writer.bytes);
    });
    module.def("unpack", [](const py::bytes& bytes, const py::dict& types) {
        return RecordReader(std::string_view(bytes), types).read();
    });
    module.def("references",
               [](const gr::basic_block& block) { return block.weak_from_this().use_count(); });
    module.def("guard_exit", blocks::guard_exit);
    module.def("drop_buffers", [](gr::block& block) { block.set_detail(nullptr); });
    module.def("unread_items", [](const gr::block& block) {
        const gr::buffer_sptr buffer = block.detail()->output(0);
        const gr::thread::scoped_lock lock(*buffer->mutex());
        int most = 0;
        for (std::size_t reader = 0; reader < buffer->nreaders(); ++reader)
            most = std::max(most, buffer->reader(reader)->items_available());
        return buffer->done() ? 0 : most;
    });
    module.def("give_baton", [] { Baton::shared().give(); });
    py::class_<MessageGateway, gr::block, gr::basic_block, std::shared_ptr<MessageGateway>>(
        module, "MessageGateway")
        .def(py::init([](py::handle owner, const std::string& name, const pmt_t& port) {
            return gnuradio::make_block_sptr<MessageGateway>(owner, name, port);
        }))
        .def("message_port_pub", publish<MessageGateway>);
    py::class_<ItemGateway, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<ItemGateway>>(module, "ItemGateway")
        .def(py::init([](py::handle owner, const std::string& name, int inputs, int outputs,
                         std::size_t width, const std::vector<std::string>& keys) {
            return gnuradio::make_block_sptr<ItemGateway>(owner, name, inputs, outputs, width,
                                                          keys);
        }))
        .def("listen", &ItemGateway::listen)
        .def("own_tags", &ItemGateway::own_tags);
    py::class_<PythonGateway, gr::block, gr::basic_block, std::shared_ptr<PythonGateway>>(module,
                                                                                          "Gateway")
        .def(py::init([](py::handle owner, const std::string& name, std::size_t inputs,
                         std::size_t outputs, std::size_t input_width, std::size_t output_width,
                         std::size_t longest) {
            return gnuradio::make_block_sptr<PythonGateway>(
                owner, name,
                FrameGateway::Shape{inputs, outputs, input_width, output_width, longest});
        }))
        .def("message_port_pub", publish<PythonGateway>)
        .def("send", &PythonGateway::send_array)
        .def("tag_record", &PythonGateway::tag_record)
        .def("tag", &PythonGateway::tag)
        .def("await_samples", &PythonGateway::await_array);
}

} // namespace gr::twrelay::bindings
