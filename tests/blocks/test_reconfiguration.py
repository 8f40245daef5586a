"""A link goes on after `lock()` and `unlock()`, which empty every buffer."""

import time

import numpy as np
import pytest
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.experiments.loopback.flat import FlatLoopback
from gnuradio.twrelay.experiments.loopback.ofdm import OfdmLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario


def lock_and_unlock(flowgraph):
    flowgraph.lock()
    flowgraph.unlock()


def stop_and_start(flowgraph):
    flowgraph.stop()
    flowgraph.wait()
    flowgraph.start()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture
def files(tmp_path, rng):
    for name in "ab":
        (tmp_path / name).write_bytes(rng.bytes(200_000))
    (tmp_path / "at_source1.bin").write_bytes(b"old")
    return tmp_path / "a", tmp_path / "b"


@pytest.mark.parametrize("interrupt", [lock_and_unlock, stop_and_start])
def test_files_cross_the_emulated_air_exactly(interrupt, files, tmp_path):
    loop = OfdmLoopback(Scenario(snr=25, mcs="qpsk-1/2", send=files, out=tmp_path))
    traffic = [end.traffic for end in loop.ends]
    loop.start()
    try:
        interrupt(loop)
        for least in 1, 20_000, 40_000:
            wait_until(lambda least=least: traffic[0].counters.bytes_delivered >= least)
            interrupt(loop)
        assert (tmp_path / "at_source1.bin").read_bytes() == b"old"
        wait_until(lambda: all(each.counters.file_received for each in traffic))
    finally:
        loop.stop()
        loop.wait()
    assert (tmp_path / "at_source1.bin").read_bytes() == files[1].read_bytes()
    assert (tmp_path / "at_source2.bin").read_bytes() == files[0].read_bytes()
    for name in "source1", "source2", "relay":
        counters = loop.air.counters(name)
        assert (counters.breaches, counters.late_bursts) == (0, 0)


@pytest.mark.parametrize("delay", [0, 3])
def test_the_flat_link_loses_only_the_frames_under_way(delay, files, tmp_path):
    loop = FlatLoopback(Scenario(snr=60, delay=delay, send=(files[0], None), out=tmp_path))
    loop.start()
    try:
        for least in 0, 10, 20, 30:
            wait_until(lambda least=least: loop.meter.frames >= least)
            lock_and_unlock(loop)
        wait_until(lambda: loop.meter.frames >= 250)
    finally:
        loop.stop()
        loop.wait()
    lost = loop.meter.measurement().frames_lost
    assert lost <= 4 * (delay + 2)
    sent, got = (np.fromfile(path, np.uint8) for path in (files[0], tmp_path / "at_source2.bin"))
    assert not got[got != sent].any()
    assert np.count_nonzero(got != sent) <= lost * 2000


def test_a_probe_can_be_added_to_a_link_inside_run():
    loop, probe, added = OfdmLoopback(Scenario()), blocks.probe_signal_c(), []

    def until():
        if loop.meter.frames > 30 and not added:
            loop.lock()
            loop.connect(loop.paths[2][0], probe)
            time.sleep(0.1)  # for GNU Radio's race with wait(): see docs/guides/flowgraphs.md
            loop.unlock()
            added.append(loop.meter.frames)
        return bool(added) and loop.meter.frames > added[0] + 80

    twrelay.run(loop, until)
    assert probe.level() != 0
    assert np.isfinite(loop.meter.measurement().frame_mse[added[0] + 60 : added[0] + 80]).all()


def test_a_data_block_keeps_its_matrix():
    flowgraph, probe, block = gr.top_block(), blocks.probe_signal_c(), twrelay.relay_matrix([[2]])
    flowgraph.connect(blocks.vector_source_c([1] * 512, True), block, blocks.null_sink(8))
    flowgraph.start()
    flowgraph.lock()
    flowgraph.connect(block, probe)
    flowgraph.unlock()
    wait_until(probe.level)
    flowgraph.stop()
    flowgraph.wait()
    assert probe.level() == 2
