"""A link that carries nothing says why."""

import json
import sys
from dataclasses import replace

import pytest
from command import call, twrelay_json
from command import twrelay as command
from gnuradio import twrelay
from gnuradio.twrelay.experiments.loopback.ofdm import OfdmLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from gnuradio.twrelay.lab.doctor.configuration import check_configuration
from gnuradio.twrelay.protocol.phy.ofdm.diagnosis import narrow_search, search_reach
from loops import run

LINK = """
from gnuradio import blocks, channels, gr, twrelay

def link(between=lambda: (), before=lambda: (), settings=None, mcs="auto", **air):
    settings = settings or twrelay.OfdmSettings()
    air, tb = twrelay.Air(settings, **air), gr.top_block()
    ends = [twrelay.Source(settings, number, mcs=mcs) for number in (1, 2)]
    nodes = {f"source{end.index + 1}": twrelay.source_node(end) for end in ends}
    for name, node in (nodes | {"relay": twrelay.relay_node(settings)}).items():
        source, sink = twrelay.air_source(air, name), twrelay.air_sink(air, name)
        for port in range(settings.antennas[0]):
            ahead, after = (before(), between()) if name == "source1" else ((), ())
            tb.connect((source, port), *ahead, (node, port), *after, (sink, port))
        tb.msg_connect(node, "horizon", sink, "horizon")
    twrelay.run(tb)
"""
QUICK = "--turnaround", 0.02  # a dead link is given up after a number of round trips
SMALL = "settings=twrelay.OfdmSettings((1, 1), sample_rate=5e5)"


def program(line):
    done = call(sys.executable, "-c", LINK + line)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("flags", "causes"),
    [
        ("--doppler 100 --snr 30 --mcs qpsk-3/4", ["no data arrived", "100 Hz of Doppler"]),
        ("--interference 1000 --frames 20", ["on the air for 78% of the time"]),
        ("--radio b210(tail_loss=900) --frame-symbols 110", ["give --tail-pad 900"]),
        ("--gain2 30", ["did not lock", "clipping at source2", "lower --gain2"]),
        ("--snr 3 --mcs 64qam-5/6 --frames 30", ["no data arrived", "SNR is too low for its MCS"]),
        ("--sample-rate 1e5 --radio harsh --seed 3", ["did not lock", "carrier offset is 37.7"]),
    ],
)
def test_a_loopback_fails_and_names_the_cause(flags, causes):
    done = command("loopback", *flags.split(), *QUICK, "--json")
    assert done.returncode == 1
    result = json.loads(done.stdout)
    assert result["goodput"] == 0
    assert all(cause in done.stderr and cause in result["failure"] for cause in causes)


def test_a_link_that_works_in_spite_of_clipping_says_so_and_a_sound_one_says_nothing():
    (warning,) = run(OfdmLoopback(Scenario(gain2=15, frames=30)))["warnings"]
    assert "clipping at source2" in warning
    assert run(OfdmLoopback(Scenario(frames=30)))["warnings"] == []


def test_a_run_too_short_for_data_is_no_failure():
    result = twrelay_json("loopback", "--frames", 2)
    assert (result["goodput"], result["failure"]) == (0, None)
    assert "the run ended before data" in result["warnings"][0]


def test_a_block_that_swallows_samples_before_an_air_sink_fails_the_run_instead_of_hanging_it():
    status, said = program(
        "from gnuradio.twrelay.emulator import air; air.LONGEST_LACK = 0.5\n"
        "link(lambda: [blocks.skiphead(8, 10**9)], seconds=5)"
    )
    assert status == 1
    assert "air_source (source1) failed" in said
    assert "drops samples or holds them back" in said


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("lambda: [channels.channel_model(epsilon=1.000005)], seconds=1", "Channel Model with an"),
        ("lambda: [blocks.delay(8, 100)], seconds=1", "no longer match their packet_len"),
        (f"snr=-20, seconds=11, {SMALL}", "source2 hears no downlink"),
        (f"lambda: [blocks.mute_cc(True)], seconds=11, {SMALL}", "the relay does not hear it"),
        ("gain2=30, seconds=0.3", "source2's receiver is clipping"),
        (f"snr=12, mcs='64qam-5/6', seconds=13, {SMALL}", "none of source1's packets arrive"),
    ],
)
def test_a_flowgraph_logs_the_cause_once(arguments, cause):
    assert program(f"link({arguments})")[1].count(cause) == 1


@pytest.mark.parametrize(("link", "ppm"), [({"carrier": 28e9}, 20), ({"sample_rate": 2e5}, 24)])
def test_a_carrier_offset_beyond_the_search_gets_a_warning(link, ppm, tmp_path):
    radio = f"twrelay.Radio(ppm=({ppm}, 0, 0))"
    _, said = program(f"link(settings=twrelay.OfdmSettings(**{link}), radio={radio}, seconds=0.1)")
    assert "the search covers a carrier offset of ±" in said
    assert f"({ppm} ppm), and its search covers" in said

    frequency, rate = link.get("carrier", 2.4e9), link.get("sample_rate", 2e6)
    (tmp_path / "twrelay.toml").write_text(f"[link]\nfrequency = {frequency}\nsample_rate = {rate}")
    findings = check_configuration(twrelay.load_config(tmp_path / "twrelay.toml"))
    assert [each.level for each in findings if each.check == "Carrier offset"] == ["warning"]


@pytest.mark.parametrize(("share", "locks"), [(0.97, True), (1.05, False)])
def test_the_stated_reach_of_the_search_is_true(share, locks):
    numerology = {"carrier": 28e9}
    ppm = share * 1e6 * search_reach(twrelay.OfdmSettings(**numerology)) / 28e9
    radio = replace(twrelay.RADIOS["typical"], ppm=(ppm, -ppm, 0))
    result = run(
        OfdmLoopback(Scenario(radio=radio, turnaround=0.02, numerology=numerology, frames=1))
    )
    assert (result["lock_seconds"] is not None) == locks
    assert narrow_search(twrelay.OfdmSettings()) is None


def test_a_relay_of_sixteen_antennas_locks_on_ideal_radios():
    result = run(OfdmLoopback(Scenario((8, 16), method="none", radio="ideal", frames=1)))
    assert result["lock_seconds"] < 0.5
