"""The virtual radio behaves as a USRP does, seen through stock gr-uhd blocks."""

import sys

import numpy as np
import pytest
from command import ROOT
from screen import seen_by_driver
from virtual_lab import Lab

RATE, LENGTH, LEVEL, PACKET = 1e5, 8000, 0.25, 2040


@pytest.mark.parametrize(("model", "drops_whole"), [("b210", True), ("x310", False)])
def test_the_contract(tmp_path, model, drops_whole):
    with Lab(tmp_path, link={"sample_rate": RATE}, air={"radio": "ideal", "snr": 70}) as lab:
        air = lab.air("--speed", 1)
        command = ROOT / "tests/lab/radio_probe.py", "underflow_policy=next_burst", f"model={model}"
        probe = lab.start(sys.executable, *command).finish()
        counters = air.stop().json()["nodes"]
    seen, heard = seen_by_driver(probe.stdout), np.load(tmp_path / "heard.npz")

    epochs = sorted(seen["epochs"].values())
    assert epochs[1] - epochs[0] > 1000
    assert epochs[2] > 1.8e9
    assert all(ports[0] == ports[1] for ports in seen["times"].values())

    # Its own leakage shows, to the sample, what left the antennas.
    ((_, seconds, fraction),) = seen["times"]["source1"][0]
    at = {name: round((t - seconds - fraction) * RATE) for name, t in seen["starts"].items()}
    own, expected = heard["source1_0"], np.zeros(len(heard["source1_0"]))
    for name in "first", "second", "elsewhere":
        expected[at[name] :][:LENGTH] = name != "elsewhere"
    expected[at["held_back"] :][: LENGTH - 1000] = 1
    expected[at["retuned"] :][:LENGTH] = 10 ** (-6 / 20)
    if not drops_whole:  # the packets that overlap the burst before are lost
        expected[at["overlapping"] :][2 * PACKET : LENGTH] = 1
    assert len(own) > at["elsewhere"] + LENGTH
    np.testing.assert_allclose(abs(own), LEVEL * expected, atol=1e-3)
    np.testing.assert_allclose(
        heard["source1_1"][: len(own) - 20_000], 1j * own[:-20_000], atol=1e-3
    )

    # The relay hears the same bursts on its own clock, by the sender's gain and frequency.
    far = heard["relay_0"]
    loud = abs(far) > 1e-3
    shift = loud.argmax() - at["first"]
    first, retuned = (far[at[n] + shift :][100 : LENGTH - 100] for n in ("first", "retuned"))
    assert abs(retuned).mean() / abs(first).mean() == pytest.approx(0.5, rel=0.15)
    for burst, hertz in (first, 0), (retuned, 1000):
        turn = np.angle(np.vdot(burst[:-1], burst[1:]))
        assert turn / (2 * np.pi) * RATE == pytest.approx(hertz, abs=1)
    assert not loud[at["retuned"] + shift + LENGTH + 100 :].any()

    events = [[(code, t) for code, c, t in seen["events"] if c == channel] for channel in (0, 1)]
    assert events[0] == events[1]
    acks = [t - LENGTH / RATE for code, t in events[0] if code == "burst_ack"]
    whole = ["first", "second", *["overlapping"] * (not drops_whole), "retuned", "elsewhere"]
    assert acks == pytest.approx([seen["starts"][name] for name in whole], abs=1e-5)
    (underflow,) = (t for code, t in events[0] if code == "underflow")
    assert underflow == pytest.approx(seen["starts"]["held_back"] + 0.07, abs=1e-5)
    # Once a burst, or once a packet: lost, overlapping, the tail, and unstamped.
    late_packets = sum(code == "time_error" for code, _ in events[0])
    assert late_packets == (3 if drops_whole else 4 + 2 + 1 + 4)
    sent = counters["source1"]
    assert (sent["bursts"], sent["late_bursts"]) == (8, 3 if drops_whole else 4)
    breaches = "overlapping_bursts", "unfinished_bursts", "unstamped_bursts", "contract_errors"
    assert [sent[name] for name in breaches] == [1, 1, 1, 3]

    # An overflow removes samples, and a new time says how many.
    (_, *before), (item, *after) = seen["times"]["source2"][0]
    assert sum(np.subtract(after, before)) - item / RATE > 0.1
    assert counters["source2"]["overflows"] == counters["source2"]["host_faults"] == 1
