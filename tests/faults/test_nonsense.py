"""Whole nodes hear messages that pass their CRC and make no sense."""

import json
import os
from types import SimpleNamespace

import pytest
from bad_day import BadDay, forge_messages
from gnuradio import twrelay

START, END = 30, 90
MORE_SEEDS = int(os.environ.get("TWRELAY_NONSENSE_SEEDS", 0))  # for a long run
# The chance that each kind of message is forged. With many false headers, little else gets through.
MIXES = (
    {"header": 0.4, "control": 0.3, "packet": 0.02},
    {"header": 0.05, "control": 0.8, "packet": 0.2},
)
LINKS = (
    ({}, "direct"),
    ({"antennas": (2, 4)}, "relay-mmse"),
    ({"one_way": True}, "direct"),
    ({"antennas": (1, 1)}, "none"),
    ({"antennas": (3, 2), "streams": (2, 1)}, "direct"),
    ({"preset": "throughput"}, "direct"),
    ({"protocol": 1}, "direct"),
)


def forge_for_a_while(monkeypatch, day, chances):
    def chance(kind):
        return chances.get(kind, 0) * (day.seconds(START) < day.air.now < day.seconds(END))

    return forge_messages(monkeypatch, chance, day.settings.protocol)


@pytest.mark.parametrize("seed", range(2 + MORE_SEEDS))
def test_no_node_crashes_or_exceeds_its_power_and_the_link_comes_back(seed, monkeypatch):
    link, method = LINKS[seed % len(LINKS)]
    day = BadDay(twrelay.OfdmSettings(**link), method, seed=seed, snr=30, doppler=0.3)
    forged = forge_for_a_while(monkeypatch, day, MIXES[seed % len(MIXES)])

    def is_back():
        return all(day.history(source)[0][END + 14 :].any() for source in range(2))

    day.live_through(END + day.allowed, is_back)
    assert is_back()
    assert forged["header"] > 0
    assert forged["control"] > 0 or method == "none"  # which has no precoders to announce
    day.assert_within_limits()


def test_a_test_pattern_outlasts_false_headers(monkeypatch):
    rows = []
    log = SimpleNamespace(write=lambda line: rows.append(json.loads(line)), flush=lambda: None)
    day = BadDay(sources=[{"test_pattern": twrelay.TestPattern(7, log)} for _ in range(2)])
    forged = forge_for_a_while(monkeypatch, day, {"header": 0.1})

    def is_back():
        return day.air.now > day.seconds(END + 14) and rows[-1]["packet_loss"] == 0

    day.live_through(END + day.allowed, is_back)
    assert forged["header"] > 5
    assert any(row["packet_loss"] == 0 for row in rows[-10:])
