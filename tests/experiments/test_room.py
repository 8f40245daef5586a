"""The room's conditions reach the air from each command, and its report states them."""

import json

import pytest
from gnuradio import twrelay
from gnuradio.twrelay.cli.commands import app
from gnuradio.twrelay.cli.loopback_summary import print_summary
from gnuradio.twrelay.experiments.loopback.command import flowgraph_of
from gnuradio.twrelay.experiments.sweep.command import SweepCommand
from typer.testing import CliRunner


def test_a_loopback_in_a_room(capsys):
    flags = {"path_loss": "50,53", "tx_gain": "72", "interference": 5, "lo_offset": 3e6}
    result = twrelay.loopback(radio="b210", turnaround=0.002, frame_symbols=200, frames=30, **flags)
    assert (result.turnaround, result.delay, result.failure) == (0.002, 1, None)
    assert result.goodput > 0
    print_summary(dict(result))
    printed = capsys.readouterr().out
    for line in (
        "Turnaround: 2 ms, so D = 1",
        "Path loss: 50/53 dB, with tx_gain 72 and rx_gain 50",
        "SNR: 35.7/32.7 dB up, 35.7/32.7 dB down",
        "Interference: 5 bursts a second",
        "LO offset: 3 MHz",
        "Three b210 emulated radios",
    ):
        assert line in printed


def test_the_turnaround_is_of_the_settings_and_of_the_hosts():
    for flags, seconds in ({"radio": "b210"}, 0.01), ({"radio": "harsh", "turnaround": 0.03}, 0.03):
        flowgraph = flowgraph_of(flags)
        assert flowgraph.settings.turnaround == flowgraph.air.radio.turnaround == seconds


def test_a_sweep_takes_them_as_flags_and_as_axes():
    flags = {"phy": "ofdm", "methods": "none", "snr": 20, "turnaround": 0.005, "lo_offset": 2e6}
    command = SweepCommand(flags | {"vary": "interference=0,30"})
    airs = [entry.point.flowgraph().air for entry in command.run.plan.entries]
    assert [(air.interference, air.radio.turnaround, air.lo_offset) for air in airs] == [
        (0, 0.005, 2e6),
        (30, 0.005, 2e6),
    ]
    assert "a turnaround of 0.005 s" in json.dumps(command.run.report())
    command.close()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"snr": 20, "path_loss": 50}, "--snr or --path-loss, not both"),
        ({"path_loss": "near"}, "--path-loss takes dB"),
        ({"rx_gain": 40}, "go with path_loss"),
        ({"turnaround": 0.001}, "turnaround must be"),
        ({"turnaround": 0.002, "sample_rate": 2e5}, "must be over 515 samples"),
        ({"phy": "flat", "interference": 30}, "--interference goes with --phy ofdm"),
    ],
)
def test_bad_flags(flags, cause):
    with pytest.raises(ValueError, match=cause):
        flowgraph_of(flags)


def test_a_soak_states_them():
    flags = "--frames 20 --radio b210 --turnaround 0.004 --interference 2 --json"
    report = json.loads(CliRunner().invoke(app, ["soak", *flags.split()]).stdout)
    assert (report["radio"], report["turnaround"], report["interference"]) == ("b210", 0.004, 2)
