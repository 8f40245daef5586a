"""The doctor's reasoning, on a link budget that is written out here, and on virtual radios."""

import math
from dataclasses import replace

import pytest
from gnuradio import twrelay
from gnuradio.twrelay.lab.doctor import first_advice, worded
from gnuradio.twrelay.lab.doctor.gains import check_gains
from gnuradio.twrelay.lab.doctor.host import check_rate, check_turnaround
from gnuradio.twrelay.lab.doctor.measurement import Hop, Host, Reception
from gnuradio.twrelay.lab.radio_config import radio_config
from hypothesis import given
from hypothesis import strategies as st
from virtual_lab import Lab

SOURCES = "source1", "source2"
NODES = *SOURCES, "relay"
NOISE_DB = -106  # at a receive gain of 0 dB
GOOD = Host([0.004, 0.008], 100, 0, 0, share=1, speed=1, cores=0.3, idle=0.5)


def arriving(tables, losses):
    """By receiver and sender, in dB at a receive gain of 0 dB."""
    sent = {node: table["tx_gain"] - 90 for node, table in tables.items()}
    down = {name: {"relay": sent["relay"] - losses[name]} for name in SOURCES}
    return down | {"relay": {name: sent[name] - losses[name] for name in SOURCES}}


def total(levels):
    return 10 * math.log10(sum(10 ** (each / 10) for each in (NOISE_DB, *levels)))


def advise(tables, losses, nodes=NODES):
    levels, receptions = arriving(tables, losses), {}
    hears = {name: levels[name]["relay"] > NOISE_DB for name in SOURCES}
    levels["relay"] = {name: each for name, each in levels["relay"].items() if hears[name]}
    heard = {
        node: {name: Hop(each, each - NOISE_DB) for name, each in own.items() if each > NOISE_DB}
        for node, own in levels.items()
    }
    for node in nodes:
        ranges = hears.get(node, False) and node not in heard["relay"]
        level = total(levels[node].values())
        receptions[node] = Reception((0, 76), (0, 89.75), level, heard[node], ranges)
    radios = {node: radio_config(node, tables[node], 2) for node in NODES}
    clipping, others, changes = check_gains(radios, receptions, hosts_hold=True)
    return worded(clipping + others, changes)


def gains(rx=(50, 50, 50), tx=(70, 70, 70)):
    return {n: {"rx_gain": r, "tx_gain": t} for n, r, t in zip(NODES, rx, tx, strict=True)}


@given(
    rx=st.tuples(*[st.integers(0, 76)] * 3),
    tx=st.tuples(*[st.integers(20, 89)] * 3),
    losses=st.fixed_dictionaries({"source1": st.integers(45, 70), "source2": st.integers(25, 70)}),
)
def test_the_first_advice_leads_to_good_levels_and_never_feeds_clipping(rx, tx, losses):
    tables = gains(rx, tx)

    def levels():
        found = arriving(tables, losses).items()
        return [total(each.values()) + tables[node]["rx_gain"] for node, each in found]

    for _ in range(3):
        findings = advise(tables, losses)
        if any(each.check == "Receive level" and "0.0% c" not in each.found for each in findings):
            assert first_advice(findings).check == "Receive level"
            for node, keys in (item for each in findings for item in each.settings.items()):
                assert keys.get("tx_gain", 0) <= tables[node]["tx_gain"]
        for node, keys in getattr(first_advice(findings), "settings", {}).items():
            tables[node] |= keys
    hops = arriving(tables, losses)
    assert min(level for each in hops.values() for level in each.values()) >= NOISE_DB + 15
    assert abs(hops["relay"]["source1"] - hops["relay"]["source2"]) <= 10
    assert max(levels()) < 20 * math.log10(0.35)


def test_right_gains_get_no_advice():
    assert first_advice(advise(gains(), dict.fromkeys(SOURCES, 50))) is None


@pytest.mark.parametrize("nodes", [NODES, ["relay"]])
def test_a_source_that_is_25_db_nearer_is_told_to_send_less(nodes):
    advice = first_advice(advise(gains(rx=(50, 25, 30)), {"source1": 50, "source2": 25}, nodes))
    assert advice.check == "Near and far"
    assert advice.change.startswith("set tx_gain = 48 under [source2]")
    assert "source1" not in advice.settings


def test_a_receiver_at_its_least_gain_has_the_sender_lowered():
    losses = {"source1": 0, "source2": 0}
    advice = first_advice(advise(gains((0, 0, 0), (80, 80, 88)), losses, ["source1"]))
    assert (advice.level, advice.settings) == ("error", {"relay": {"tx_gain": 70}})


def test_silence_alone_moves_no_receive_gain():
    (_, level) = advise(gains(rx=(30, 30, 30)), dict.fromkeys(SOURCES, 150), ["relay"])
    assert (level.check, level.level) == ("Receive level", "ok")


@pytest.mark.parametrize(
    ("changes", "rate"),
    [
        ({}, None),
        ({"overflows": 9}, 5e5),
        ({"share": 0.3}, 125e3),
        ({"late": 30, "idle": 0.0}, 5e5),
        ({"late": 30}, None),
    ],
)
def test_a_host_that_is_overloaded_gets_a_rate_that_divides_the_old_one(changes, rate):
    finding = check_rate(twrelay.OfdmSettings(), "relay", replace(GOOD, **changes))
    assert finding.settings == ({"link": {"sample_rate": rate}} if rate else {})


def test_the_least_turnaround_is_told_and_a_shorter_one_is_raised():
    finding = check_turnaround(twrelay.OfdmSettings(), "relay", GOOD, is_loaded=True)
    assert finding.level == "ok"
    assert "the least that it holds is 0.012 s" in finding.found
    hasty = twrelay.OfdmSettings(turnaround=0.004)
    finding = check_turnaround(hasty, "relay", replace(GOOD, late=40), is_loaded=True)
    assert (finding.level, finding.settings) == ("error", {"relay": {"turnaround": 0.016}})


def test_on_the_whole_link_clipping_comes_first_and_wifi_and_a_missing_pulse_are_seen(tmp_path):
    air = {"radio": "b210", "path_loss": [50, 25], "interference": 30, "speed": 0.5, "snr": None}
    source1 = {"args": "type=twrelay_air,node=source1,reference=0", "time_source": "external"}
    radio = {"rx_gain": 50, "tx_gain": 70}
    with Lab(tmp_path, link={"sample_rate": 5e5}, air=air, radio=radio, source1=source1) as lab:
        report = lab.twrelay("doctor", "link", "--seconds", 2.5, "--json").finish(1).json()
    settings = report["advice"]["settings"]
    assert report["advice"]["check"] == "Receive level"
    assert settings["source2"] == pytest.approx({"rx_gain": 25, "tx_gain": 48}, abs=5)
    assert "source1" not in settings
    warned = {(e["node"], e["check"]) for e in report["findings"] if e["level"] == "warning"}
    assert {("source1", "Interference"), ("source1", "Time source")} <= warned
