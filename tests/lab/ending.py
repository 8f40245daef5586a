"""Ends with a burst still to be reported: `ending.py open|check held|freed STATUS`."""

import ctypes
import sys
import threading

# Handlers run in reverse order, so these come after the destructors of GNU Radio's libraries.
libc = ctypes.CDLL(None)
libc.strdup.restype = ctypes.c_void_p
libc["__cxa_atexit"](libc.puts, ctypes.c_void_p(libc.strdup(b"destructors ran")), None)
libc["__cxa_atexit"](libc.sleep, ctypes.c_void_p(2), None)


def radio(how):
    from gnuradio import twrelay, uhd

    config = twrelay.load_config("twrelay.toml")
    if how == "open":
        return twrelay.open_usrp(config, "relay").sink
    args, stream = config.radios["relay"].args, uhd.stream_args("fc32", channels=[0, 1])
    source, sink = uhd.usrp_source(args, stream), uhd.usrp_sink(args, stream, "packet_len")
    for block in source, sink:
        block.set_samp_rate(config.settings.sample_rate)
        for channel in 0, 1:
            block.set_center_freq(config.settings.carrier, channel)
    twrelay.check_usrp(config.settings, source, sink)
    return sink


def send_later(sink):
    import pmt
    from gnuradio import blocks, gr

    whole, fraction = divmod(sink.get_time_now().get_real_secs() + 0.8, 1)
    due = pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(fraction))
    tags = [
        gr.python_to_tag({"offset": 0, "key": pmt.intern(key), "value": value})
        for key, value in (("tx_time", due), ("packet_len", pmt.from_long(100)))
    ]
    flowgraph = gr.top_block()
    for channel in 0, 1:
        flowgraph.connect(blocks.vector_source_c([0.1] * 100, tags=tags), (sink, channel))
    flowgraph.run()


def main(how, fate, status):
    sink = radio(how)
    send_later(sink)
    if fate == "held":  # as by GRC's Function Probe, or by a `wait()` that a signal cut short
        threading.Thread(
            target=lambda kept: threading.Event().wait(), args=[sink], daemon=True
        ).start()
    for thread in threading.enumerate():
        if type(thread).__name__ == "_top_block_waiter":
            thread.join()
    libc.puts(b"buffered in C")
    print("buffered in Python")
    sys.exit(int(status))


main(*sys.argv[1:])
