import gc
from pathlib import Path

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.experiments.loopback.ofdm import OfdmLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from loops import optimum_with_less_snr, run, sample_blocks

NODES = ("source1", "source2", "relay")


def loop(air=None, **options):
    return OfdmLoopback(Scenario(**{"mcs": "qpsk-1/2"} | options), **(air or {}))


def assert_kept_the_contract(loopback):
    for node in NODES:
        counters = loopback.air.counters(node)
        assert (counters.breaches, counters.non_finite, counters.late_bursts) == (0, 0, 0)


@pytest.mark.parametrize(
    "options",
    [
        {"antennas": (2, 2)},
        {"antennas": (2, 4)},
        {"antennas": (4, 4)},
        {"streams": 1},
        {"antennas": (1, 1), "snr": 25},
        {"antennas": (2, 4), "snr": 35, "mcs": "64qam-3/4"},
        {"numerology": {"fft_size": 128, "prefix": 20, "sample_rate": 5e6, "frame_symbols": 400}},
    ],
    ids=str,
)
def test_two_files_cross_exactly(options, tmp_path, rng):
    files = tmp_path / "a", tmp_path / "b"
    for file, size in zip(files, (30_011, 9_973), strict=True):
        file.write_bytes(rng.bytes(size))
    loopback = loop(send=files, out=tmp_path, **options)
    result = run(loopback)
    assert (tmp_path / "at_source2.bin").read_bytes() == files[0].read_bytes()
    assert (tmp_path / "at_source1.bin").read_bytes() == files[1].read_bytes()
    assert result["lock_seconds"] < 2
    assert max(result["peak_power"]) < 1.05
    assert_kept_the_contract(loopback)


@pytest.mark.parametrize(("snr", "allowed"), [(10, 1.5), (20, 1.5), (30, 2.5)])
def test_the_settled_link_is_near_the_perfect_csi_optimum(snr, allowed):
    loopback = loop(snr=snr, frames=30, seed=snr)
    result = run(loopback)
    bound = optimum_with_less_snr(loopback.true_link(0), 2, allowed)
    assert 0.95 * result["optimum_mse"] < result["settled_mse"] < bound
    assert result["frames_lost"] == 0
    assert ", 0 lost" in loopback.meter.summary()


def test_a_weak_source_still_gets_its_packets_through():
    result = run(loop(snr=30, gain2=-15, frames=50))
    assert min(packets["first_try"] for packets in result["packets"]) >= 0.99
    assert [packets["bytes_wrong"] for packets in result["packets"]] == [0, 0]


def test_a_source_with_no_stream_still_acknowledges():
    result = run(loop(streams=(2, 0), frames=40))
    assert result["packets"][0]["first_try"] == 1
    assert result["settled_mse"] == pytest.approx(result["optimum_mse"], rel=0.2)


def test_the_relay_and_one_source_stay_locked_without_the_other():
    loopback = loop({"starts": (0.03, None, 0.0), "seconds": 1.5})
    twrelay.run(loopback)
    status, (heard, absent) = (
        loopback.sources[0].receiver.modem.status,
        loopback.relay.receiver.modem.sources,
    )
    assert (status.state, status.lost, heard.received, heard.lost) == ("timed", 0, True, 0)
    assert absent.advance is None
    assert loopback.ends[0].traffic.counters.packets_sent == 0


def test_nodes_measure_their_radios_offsets():
    loopback = loop({"seconds": 2}, radio="harsh", frames=1000)  # so that it ends at one sample
    run(loopback)
    *errors, relay = loopback.air.clock_errors
    for index, node in enumerate(loopback.sources):
        status = node.receiver.modem.status
        assert status.offset_hz == pytest.approx((relay - errors[index]) * 2.4e9, abs=100)
        hidden = loopback.air.delays[index] + loopback.air.delays[2]
        assert status.advance == pytest.approx(hidden + 2, abs=3)


def test_a_seed_gives_one_result_whatever_the_buffers():
    results = []
    for items in (None, 37):
        loopback = loop(frames=25, doppler=1, seed=3)
        for block in sample_blocks(loopback) if items else []:
            samples = "transmitter" in block.name()
            block.set_max_noutput_items(items * 41 if samples else items)
        for source, _, _ in loopback.paths if items else []:
            source.set_max_noutput_items(items * 53)
        results.append(run(loopback))
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("method", "options"), [("parallel", {}), ("selection", {}), ("direct", {"balance": True})]
)
def test_other_designs_run_over_the_air(method, options):
    loopback = loop(method=method, options=options, frames=44, radio="ideal")
    expected = twrelay.design(loopback.true_link(0), method, **options).total_mse.mean()
    assert run(loopback)["settled_mse"] == pytest.approx(expected, rel=0.12)


def test_goodput_counts_every_overhead():
    result = run(loop(frames=60, snr=30))
    coded = 2 * 2 * 207 * 50 / 40_000  # directions × streams × cells, at one bit a cell
    assert 0.7 * coded < result["goodput"] < 0.95 * coded
    delivered = sum(packets["bytes_delivered"] for packets in result["packets"])
    assert result["goodput"] == 8 * delivered / (60 * 40_000)
    assert np.isfinite(result["frame_mse"]).all()


def test_a_finished_loopback_gives_its_buffers_back():
    def shared_mappings():
        gc.collect()
        lines = Path("/proc/self/maps").read_text().splitlines()
        return sum(line.split()[1].endswith("s") for line in lines)

    before = shared_mappings()
    run(loop(frames=1))
    assert shared_mappings() <= before
