"""The sink and source behave as gr-uhd's do, also when things go wrong."""

from dataclasses import asdict, replace

import numpy as np
import pmt
import pytest
from air_rig import (
    AT,
    NODES,
    RATE,
    WIRE,
    Settings,
    burst_tags,
    exchange,
    horizon,
    make_air,
    stamp,
    tag,
)
from gnuradio import twrelay
from numpy.testing import assert_allclose, assert_array_equal


def wire(**options):
    return make_air(**{"seconds": 0.06, "channel": WIRE} | options)


def flat(count):
    return np.full((1, count), 0.5)


def on_air(heard):
    """The (first, end) of each stretch that the relay hears."""
    loud = np.r_[False, np.abs(heard["relay"].samples[0]) > 0.01, False]
    return [tuple(pair) for pair in np.flatnonzero(np.diff(loud)).reshape(-1, 2)]


def counted(air, node="source1"):
    return {name: count for name, count in asdict(air.counters(node)).items() if count}


def codes(heard):
    key = pmt.intern("event_code")
    return [str(pmt.car(pmt.dict_ref(pmt.cdr(e), key, pmt.PMT_F))) for e in heard["source1"].events]


def test_streams_start_with_their_own_time_rate_and_frequency():
    air = make_air((2, 3), seconds=0.02, starts=(0.005, None, 0.001), epochs=(1.8e9 + 0.25, 0, 7))
    heard = exchange(air, listeners=["source1", "relay"])
    for node, time, shape in (
        ("source1", (1_800_000_000, 0.25), (2, 30_000)),
        ("relay", (7, 0), (3, 38_000)),
    ):
        tags = [(0, "rx_time", time), (0, "rx_rate", RATE), (0, "rx_freq", 2.4e9)]
        assert heard[node].tags == [tags] * shape[0]
        assert heard[node].samples.shape == shape
    assert air.air_time("source1", 1_800_000_001, 1e-7) == pytest.approx(0.7550001, abs=1e-12)
    assert (air.now, air.starts) == (0.02, (0.005, np.inf, 0.001))


@pytest.mark.parametrize("epoch", [0, 1.8e9 + 0.999])
def test_bursts_leave_whole_and_on_time_at_any_epoch(epoch):
    air = wire(epochs=(epoch, 0, 5), starts=(0.001, 0, 0), seconds=0.07)
    heard = exchange(air, {"source1": [(AT + 0.3, flat(3)), (AT + 9.7, flat(20_000))]})
    assert on_air(heard) == [(AT + 2000, AT + 2003), (AT + 2010, AT + 22_010)]
    assert (counted(air), codes(heard)) == ({"bursts": 2}, ["burst_ack"] * 2)


def test_each_channel_reports_in_the_shape_of_gr_uhd():
    air = make_air((2, 2), seconds=0.001, epochs=(9, 0, 0))
    events = exchange(air, {"source1": [(AT, np.ones((2, 600)))]})["source1"].events
    assert [str(pmt.car(event)) for event in events] == ["uhd_async_msg"] * 2
    for channel, event in enumerate(events):
        entry = lambda key, event=event: pmt.dict_ref(pmt.cdr(event), pmt.intern(key), pmt.PMT_F)  # noqa: E731
        assert pmt.equal(entry("event_code"), pmt.list1(pmt.intern("burst_ack")))
        assert pmt.equal(entry("channel"), pmt.from_uint64(channel))
        assert pmt.to_long(pmt.car(entry("time_spec"))) == 9
        assert pmt.to_double(pmt.cdr(entry("time_spec"))) == pytest.approx((AT + 600) / RATE)


@pytest.mark.parametrize(
    ("tick", "policy", "expected"),
    [
        (99_000, "next_packet", [(101_040, 105_000)]),
        (97_000, "next_packet", [(101_080, 103_000)]),
        (50_000, "next_packet", []),
        (99_000, "next_burst", []),
    ],
)
def test_a_late_burst_loses_its_head_or_everything(tick, policy, expected):
    air = wire(impairments={"late_policy": policy})
    heard = exchange(air, {"source1": [(tick, flat(6000))]})
    assert on_air(heard) == expected
    assert counted(air) == {"bursts": 1, "late_bursts": 1}
    assert codes(heard) == ["time_error"] + ["burst_ack"] * len(expected)


LENGTH, TIME = burst_tags(0, 100, AT)
UNSTAMPED = {"bursts": 1, "unstamped_bursts": 1, "late_bursts": 1}


@pytest.mark.parametrize(
    ("tags", "expected", "stretches"),
    [
        (
            [tag(0, "packet_len", pmt.from_uint64(100)), TIME],
            {"wrong_tag_types": 1, "samples_outside_burst": 100},
            [],
        ),
        (
            [tag(0, "packet_len", pmt.from_long(-5)), TIME],
            {"wrong_tag_types": 1, "samples_outside_burst": 100},
            [],
        ),
        (
            [LENGTH, tag(0, "tx_time", pmt.cons(pmt.from_uint64(1), pmt.from_double(0)))],
            {"wrong_tag_types": 1} | UNSTAMPED,
            [],
        ),
        ([LENGTH, tag(0, "tx_time", pmt.to_pmt((1, 0.5)))], {"wrong_tag_types": 1} | UNSTAMPED, []),
        ([LENGTH], UNSTAMPED, []),
        (burst_tags(10, 60, AT), {"bursts": 1, "samples_outside_burst": 40}, [(AT, AT + 60)]),
        (
            [LENGTH, TIME, *burst_tags(30, 70, AT + 500)],
            {"bursts": 1, "tags_inside_burst": 1},
            [(AT, AT + 100)],
        ),
        (
            burst_tags(0, 50, AT) + burst_tags(50, 50, AT + 49),
            {"bursts": 2, "overlapping_bursts": 1, "late_bursts": 1},
            [(AT, AT + 50)],
        ),
        (
            burst_tags(0, 50, AT + 900) + burst_tags(50, 50, AT),
            {"bursts": 2, "overlapping_bursts": 1, "late_bursts": 1},
            [(AT + 900, AT + 950)],
        ),
    ],
)
def test_breaches_are_counted(tags, expected, stretches):
    air = wire()
    assert on_air(exchange(air, {"source1": (flat(100), tags)}, ["relay"])) == stretches
    assert counted(air) == expected
    assert air.counters("source1").breaches > 0


def test_other_tags_are_harmless():
    air = wire()
    tags = [LENGTH, TIME, tag(0, "rx_time", stamp(0)), tag(7, "tx_eob", pmt.PMT_T)]
    assert on_air(exchange(air, {"source1": (flat(100), tags)}, ["relay"])) == [(AT, AT + 100)]
    assert air.counters("source1").breaches == 0


@pytest.mark.parametrize("chunk", [None, 50])
def test_a_tail_held_back_is_an_underflow(chunk):
    air, sent = wire(), {"source1": [(AT, flat(100)), (AT + 200, flat(10))]}
    heard = exchange(air, sent, chunk=chunk, horizons=[horizon(60, 1, 0)])
    assert on_air(heard) == [(AT, AT + 60), (AT + 200, AT + 210)]
    assert counted(air) == {"bursts": 2, "unfinished_bursts": 1}
    assert codes(heard) == ["underflow", "burst_ack"]


def test_overflows_remove_samples_and_jumps_do_not():
    whole = exchange(wire(snr=0), listeners=["relay"])["relay"].samples
    air = wire(snr=0, epochs=(0, 0, 100))
    air.schedule("relay", 0.04, "time_jump", value=-30)
    air.schedule("relay", 0.01, "overflow", 0.001)
    air.schedule("relay", 0.0105, "overflow", 0.002)
    heard = exchange(air, listeners=["relay"])["relay"]
    assert_array_equal(heard.samples, np.delete(whole, slice(20_000, 25_000), 1))
    assert [item for item, _ in heard.times] == [0, 20_000, 75_000]
    assert_allclose([sum(time) for _, time in heard.times], [100, 100.0125, 70.04], atol=1e-9)
    assert (len(heard.tags[0]), counted(air, "relay")) == (9, {"overflows": 1})
    assert air.air_time("relay", 70, 0.05) == pytest.approx(0.05)


def test_random_overflows_and_late_bursts_come_at_their_rates():
    impairments = {"overflow_rate": 100, "overflow_seconds": 1e-4, "late_share": 0.1}
    air = wire(seconds=0.3, impairments=impairments)
    bursts = [(AT + 20 * index, flat(10)) for index in range(1000)]
    heard = exchange(air, {"source1": bursts}, ["relay"])["relay"]
    gaps = np.diff([sum(time) * RATE - item for item, time in heard.times])
    assert 29 <= air.counters("relay").overflows == len(gaps) <= 30
    assert np.median(gaps) == pytest.approx(200)
    assert 70 < air.counters("source1").late_bursts < 130


@pytest.mark.parametrize(
    ("node", "kind", "value", "factor"),
    [
        ("source1", "mute", None, 0),
        ("source1", "fade", -20, 0.1),
        ("relay", "fade", -20, 0.1),
        ("relay", "gain", 6, 10**0.3),
        ("relay", "nan", None, np.nan),
    ],
)
def test_faults_cover_just_their_time(node, kind, value, factor):
    air = wire()
    air.schedule(node, (AT + 300) / RATE, kind, 500 / RATE, value)
    heard = exchange(air, {"source1": [(AT, flat(1000))]}, ["relay"])["relay"].samples[0]
    expected = np.r_[np.ones(300), np.full(500, factor), np.ones(200)]
    assert_allclose(heard[AT : AT + 1000] / (0.5 * air.gains[2]), expected, atol=1e-5)


def test_interference_clipping_and_a_run_of_late_bursts():
    air = wire(seconds=0.07)
    air.schedule("source2", 0.01, "interference", 0.01, 6)
    air.schedule("relay", (AT + 100) / RATE, "gain", 50 / RATE)
    air.schedule("source1", (AT + 3000) / RATE, "late", 10_000 / RATE)
    air.schedule("source1", (AT + 15_000) / RATE, "late", 1 / RATE, value=1e-6)
    heard = exchange(air, {"source1": [(AT + 5000 * i, flat(3000)) for i in range(5)]})
    jammed = heard["source2"].samples[0]
    assert jammed[20_000:40_000].std() == pytest.approx(0.2, rel=0.02)
    assert np.abs(np.delete(jammed, slice(20_000, 40_000))).max() < 1e-6
    assert (heard["relay"].samples.real.max(), counted(air, "relay")) == (
        1,
        {"clipped_received": 50},
    )
    assert [first - AT for first, _ in on_air(heard)] == [0, 17_040, 20_000]
    assert counted(air) == {"bursts": 5, "late_bursts": 3}


@pytest.mark.parametrize(
    ("messages", "reason"),
    [
        ([pmt.cons(pmt.from_uint64(0), pmt.from_uint64(1))], "a tuple of three counts"),
        ([pmt.to_pmt((0, -1, 0))], "a tuple of three counts"),
        ([horizon(0, 1, 10**9)], "more than the node was given"),
        ([horizon(100, 1, 0), horizon(0, 1, 0)], "fell from 100 to 0"),
    ],
)
def test_a_bad_horizon_fails_the_run(messages, reason):
    with pytest.raises(twrelay.FlowgraphError, match=rf"air_sink \(source1\) failed.*{reason}"):
        exchange(wire(), {"source1": [(AT, flat(100))]}, horizons=messages)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"radio": "perfect"}, "radio must be one of ideal, typical, harsh"),
        (
            {"radio": twrelay.Radio(turnaround=0.3)},
            "turnaround is 0.25 s, but this radio needs 0.3",
        ),
        ({"radio": twrelay.Radio(turnaround=0)}, "must be over 515 samples"),
        ({"snr": np.nan}, "snr must be"),
        ({"doppler": -1}, "doppler must be from 0 to 200 Hz"),
        ({"doppler": 1, "channel": WIRE}, "doppler is for Rayleigh"),
        ({"channel": WIRE}, r"is for antennas \(1, 1\)"),
        ({"hold": 0}, "hold must be"),
        ({"seed": -1}, "seed must be"),
        ({"seconds": "long"}, "seconds must be"),
        ({"starts": (0, 0)}, "one entry each"),
        ({"starts": (0, -1, 0)}, "a start must be"),
        ({"epochs": (0, np.nan, 0)}, "an epoch must be"),
    ],
)
def test_bad_options_are_named(options, reason):
    with pytest.raises(ValueError, match=reason):
        twrelay.Air(Settings(), **options)


@pytest.mark.parametrize(
    "field",
    [
        {"ppm": 500},
        {"ppm": (1, 2)},
        {"delay": (9, 3)},
        {"delay": 9},
        {"bits": 40},
        {"image": np.nan},
        {"late_policy": "wait"},
        {"overflow_rate": 90},
        {"linewidth": -1},
    ],
)
def test_bad_radios_are_named(field):
    with pytest.raises(ValueError, match=next(iter(field))):
        replace(twrelay.RADIOS["typical"], **field)


def test_misuse_is_refused():
    air = wire(starts=(0, None, 0))
    for arguments, reason in [
        (("relay", 0, "flood", 1), "kind must be one of overflow"),
        (("relay", 0, "overflow"), "seconds of overflow"),
        (("relay", 0, "mute", 1, 3), "takes no value"),
        (("relay", 0, "time_jump", 0, -1), "below zero"),
        (("base", 0, "mute", 1), "node must be"),
    ]:
        with pytest.raises(ValueError, match=reason):
            air.schedule(*arguments)
    with pytest.raises(ValueError, match="never starts"):
        twrelay.air_source(air, "source2")
    exchange(air, listeners=["relay"])
    for again, reason in [
        (lambda: twrelay.air_source(air, "relay"), "runs once"),
        (lambda: twrelay.air_sink(air, NODES[0]), "already running"),
        (lambda: air.schedule("relay", 1, "mute", 1), "before the air runs"),
    ]:
        with pytest.raises(ValueError, match=reason):
            again()
