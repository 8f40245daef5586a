"""Rate adaptation and the one-way baseline, in the whole loop."""

import pytest
from gnuradio import twrelay
from gnuradio.twrelay.experiments.loopback.best_fixed import climb
from gnuradio.twrelay.experiments.loopback.ofdm import OfdmLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from hypothesis import given
from hypothesis import strategies as st
from loops import run


def loop(**options):
    return run(OfdmLoopback(Scenario(**options)))


def test_two_ways_at_once_nearly_double_taking_turns_at_the_same_power():
    # One packet lost near the end holds back a round trip of data, and rounding decides on that.
    both, turns = (loop(snr=35, frames=250, one_way=one_way) for one_way in (False, True))
    assert both["goodput"] > 1.7 * turns["goodput"]
    assert max(turns["peak_power"]) < 1.05
    assert turns["power"][0] == pytest.approx(both["power"][0] / 2, rel=0.1)
    assert turns["settled_mse"] == pytest.approx(turns["optimum_mse"], rel=0.6)
    assert [rate["streams"] for rate in both["rates"] + turns["rates"]] == [2] * 4


def test_at_a_low_snr_auto_takes_one_stream_and_beats_a_fixed_mcs():
    auto, fixed = (loop(snr=10, frames=50, mcs=mcs) for mcs in ("auto", "bpsk-1/2"))
    assert [rate["streams"] for rate in auto["rates"]] == [1, 1]
    assert [rate["streams"] for rate in fixed["rates"]] == [2, 2]
    assert auto["goodput"] > 1.3 * fixed["goodput"]
    assert min(packets["first_try"] for packets in auto["packets"]) > 0.95


def test_auto_follows_the_snr_down_and_up_again():
    loopback = OfdmLoopback(Scenario(snr=30, frames=260))
    # Both hops fall to 8 dB. It is planned in air time, so that the run repeats exactly.
    down, up = loopback.air_seconds(40), loopback.air_seconds(150)
    loopback.air.schedule("relay", down, "fade", up - down, -22)
    loopback.execute()
    end = loopback.monitor.frames().stop
    low, high = (loopback.meter.rates(0, range(at - 10, at)) for at in (150, end))
    assert (low["streams"], high["streams"]) == (1, 2)
    assert not low["mcs"].startswith(("64qam", "256qam"))
    assert high["mcs"].startswith(("64qam", "256qam"))
    assert [packets["bytes_wrong"] for packets in loopback.report()["packets"]] == [0, 0]


def test_on_a_fast_channel_more_snr_gives_more_goodput_both_ways():
    low, high = (loop(snr=snr, doppler=10, seed=1, frames=80) for snr in (20, 40))
    for weak, strong in zip(low["packets"], high["packets"], strict=True):
        assert strong["bytes_delivered"] > weak["bytes_delivered"] > 0


@given(st.integers(0, 39), st.integers(0, 39))
def test_the_search_for_the_best_fixed_mcs_ends_beside_the_cliff(start, last):
    found = climb(range(40), start, lambda scheme: scheme + 1 if scheme <= last else 0)
    assert last <= max(found.values()) <= last + 1
    assert len(found) <= abs(start - last) // 2 + 4


def test_the_snr_can_be_set_while_the_link_runs():
    loopback, changed = OfdmLoopback(Scenario(snr=30, mcs="qpsk-1/2")), []

    def until():
        if loopback.meter.frames >= 40 and not changed:
            changed.append(loopback.meter.frames)
            loopback.air.set_snr(15)
        return bool(changed) and loopback.meter.frames >= changed[0] + 30

    twrelay.run(loopback, until)
    measured, at = loopback.meter.measurement(), changed[0]
    assert measured[at + 20 : at + 30].total_mse > 3 * measured[at - 5 : at].total_mse


@pytest.mark.parametrize(
    ("sizes", "options"),
    [((0, 1), {}), ((200_000, 1), {"one_way": True}), ((150_000, 150_001), {"radio": "harsh"})],
    ids=str,
)
def test_files_of_any_size_cross_exactly(sizes, options, tmp_path, rng):
    files = tmp_path / "a", tmp_path / "b"
    for file, size in zip(files, sizes, strict=True):
        file.write_bytes(rng.bytes(size))
    assert loop(send=files, out=tmp_path, **options)["failure"] is None
    assert (tmp_path / "at_source2.bin").read_bytes() == files[0].read_bytes()
    assert (tmp_path / "at_source1.bin").read_bytes() == files[1].read_bytes()


def test_taking_turns_needs_two_senders():
    with pytest.raises(ValueError, match="both sources need a stream"):
        twrelay.OfdmSettings(streams=(2, 0), one_way=True)
