"""`twrelay.loopback()`, its trace, and the newer designs in a running link."""

import numpy as np
import pytest
from command import twrelay_json
from gnuradio import twrelay
from matplotlib.figure import Figure


def test_the_function_gives_what_the_command_prints(tmp_path):
    flags = "--phy flat --frames 6 --antennas 3,3,2 --k-factor 2 --doppler 1 --option weights=0.4"
    printed = twrelay_json("loopback", *flags.split(), "--trace", tmp_path / "trace.npz")
    fading = {"k_factor": 2, "doppler": 1}
    result = twrelay.loopback(
        phy="flat", frames=6, antennas=(3, 3, 2), option={"weights": 0.4}, trace=True, **fading
    )
    assert dict(result) == printed
    assert result.channel == "Rician fading (K = 2), 1 Hz Doppler"
    assert len(repr(result)) < 100
    np.testing.assert_equal(dict(np.load(tmp_path / "trace.npz")), result.trace)
    np.testing.assert_array_equal(
        twrelay.load_channels(tmp_path / "trace.npz").channels.g2, result.trace["g2"]
    )
    assert (
        result.plot(Figure().subplots()).axes[0].lines[0].get_ydata().tolist() == result.frame_mse
    )


@pytest.mark.parametrize(
    ("flags", "channels"),
    [({"phy": "flat"}, ""), ({"mcs": "16qam-1/2", "antennas": (2, 3)}, "_est")],
)
def test_a_trace_explains_the_sinr_of_its_frames(flags, channels):
    trace = twrelay.loopback(snr=25, frames=24, trace=True, **flags).trace
    last = {name: values[-1] for name, values in trace.items() if values.ndim}
    names = ("h1", "h2", "g1", "g2")
    link = twrelay.Link(*(last[name + channels] for name in names), noise=last["noise" + channels])
    predicted = twrelay.evaluate(link, last["a1"], last["a2"], last["ar"])
    for mse, sinr in (predicted.mse1, last["sinr1"]), (predicted.mse2, last["sinr2"]):
        assert np.median(abs(10 * np.log10(sinr.T / (1 / mse - 1)))) < 1
    # The estimate differs from the truth by the radios' gain and phases.
    true, estimated = (np.linalg.svd(last[name], compute_uv=False) for name in ("h1", "h1_est"))
    assert np.std(np.log(estimated / true)) < 0.03
    assert (last["method"], last["mcs1"], last["streams2"]) == ("direct", flags.get("mcs", ""), 2)


@pytest.mark.parametrize("antennas", [(1, 3, 2), (3, 4, 2)])
def test_unequal_sources_come_close_to_the_optimum_over_the_air(antennas):
    result = twrelay.loopback(antennas=antennas, frames=30, mcs="qpsk-1/2")
    assert abs(result.loss_db) < 1
    assert all(way["received"] and not way["bytes_wrong"] for way in result.packets)


@pytest.mark.parametrize(
    ("antennas", "method", "option"),
    [
        ((2, 2), "direct", {"objective": "rate"}),
        ((2, 3, 1), "direct", {"weights": (1, 5)}),
        ((2, 4), "relay-direct", {}),
        ((1, 64), "direct", {}),
    ],
)
def test_each_design_runs_through_the_controller(antennas, method, option):
    result = twrelay.loopback(
        phy="flat",
        antennas=antennas,
        method=method,
        option=option,
        frames=8,
        subcarriers=8,
        trace=True,
    )
    last = {name: values[-1] for name, values in result.trace.items() if values.ndim}
    link = twrelay.Link(last["h1"], last["h2"], last["g1"], last["g2"], noise=last["noise"])
    live = twrelay.evaluate(link, last["a1"], last["a2"], last["ar"])
    offline = twrelay.design(link, method, **option)
    for name in ("rate1", "rate2"):
        assert getattr(live, name).mean() == pytest.approx(getattr(offline, name).mean(), rel=0.015)
    assert result.method_share == {method: 1}


def test_a_link_that_fails_is_a_result_that_says_so(caplog):
    result = twrelay.loopback(
        snr=-20, antennas=(1, 1), frame_symbols=150, sample_rate=2.5e5, radio="ideal"
    )
    assert result.failure in caplog.text
    assert "FAILED" in repr(result)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"dopler": 1}, "did you mean 'doppler'"),
        ({"phy": "flat", "mcs": "auto"}, "--phy ofdm"),
        ({"trace": "trace.csv"}, "--trace must be an .npz"),
        ({"trace": True, "frames": 10**6}, "1 GiB"),
        ({"correlation": 2}, "correlation"),
        ({"antennas": (2, 17)}, "antennas: M"),
    ],
)
def test_bad_arguments_are_named(flags, cause):
    with pytest.raises(ValueError, match=cause):
        twrelay.loopback(**flags)
