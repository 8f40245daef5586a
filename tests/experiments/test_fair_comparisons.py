"""A user's method is treated as ours are, and a report says what really ran."""

from functools import partial

import numpy as np
import pytest
from command import twrelay_json
from gnuradio import twrelay
from gnuradio.twrelay.experiments.loopback.flat import FlatLoopback
from gnuradio.twrelay.experiments.loopback.ofdm import OfdmLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from gnuradio.twrelay.protocol.control.method_share import MethodLabels
from loops import run
from own_parts import full_function, plain_function


def loop(**options):
    return run(OfdmLoopback(Scenario(**options)))


def test_a_function_that_shows_what_direct_can_do_equals_it_on_a_moving_channel(monkeypatch):
    # The label of the method is on the air too, and is all that differs.
    monkeypatch.setattr(MethodLabels, "index", lambda self, method: 0)
    ours, theirs = (loop(method=each, doppler=0.5, frames=50) for each in ("direct", full_function))
    assert theirs["frame_mse"] == ours["frame_mse"]
    assert theirs["goodput"] == ours["goodput"]
    assert theirs["method_share"] == {"full_function": 1}


def test_a_plain_function_gets_the_choice_of_streams():
    ours, theirs = (loop(method=each, snr=10, frames=60) for each in ("direct", plain_function))
    assert [rate["streams"] for rate in theirs["rates"]] == [1, 1]
    assert theirs["settled_mse"] == pytest.approx(ours["settled_mse"], rel=0.05)


def test_a_method_that_offers_only_its_most_streams_keeps_them():
    result = loop(method=lambda link, streams: twrelay.design(link), snr=10, frames=30)
    assert (result["stream_share"], result["design_failures"]) == ({"2+2": 1}, 0)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "relay-zf", "antennas": (2, 4), "mcs": "qpsk-1/2"},
        {"antennas": (1, 2)},
        {"snr": 3},
    ],
    ids=str,
)
def test_nothing_falls_back_on_a_static_channel(options):
    assert loop(frames=70, **options)["method_share"] == {options.get("method", "direct"): 1}


def test_a_fallback_shows_in_the_shares_and_can_be_forbidden():
    flags = "loopback", "--doppler", 10, "--frames", 50
    share = twrelay_json(*flags)["method_share"]
    assert share.get("direct", 0) < 0.5
    assert sum(share.values()) == pytest.approx(1)
    assert twrelay_json(*flags, "--no-fallback")["method_share"] == {"direct": 1}


def test_the_report_names_the_streams_and_predicts_no_ber_for_another_modulation():
    result = loop(frames=40)
    assert list(result["stream_share"]) == ["1+1", "2+2"]
    assert result["stream_share"]["2+2"] == result["start_frames"] / 40
    assert (result["optimum_ber"], result["none_ber"]) == (None, None)


@pytest.mark.parametrize("radio", ["typical", twrelay.Radio(chain_phase=True, skew=0.5)], ids=str)
def test_no_precoding_is_predicted_as_it_is_measured(radio):
    result = loop(method="none", antennas=(2, 4), mcs="qpsk-1/2", frames=20, radio=radio)
    assert result["settled_mse"] == pytest.approx(result["none_mse"], rel=0.05)


def test_a_short_frame_beats_the_optimum_only_on_the_cells_that_it_was_fitted_to():
    result = loop(mcs="qpsk-1/2", numerology={"frame_symbols": 180})
    assert result["settled_mse"] < result["optimum_mse"] < 0.95 * result["held_out_mse"]
    assert result["settled_ber"] > 1.1 * result["optimum_ber"]
    assert 0.2 < result["loss_db"] < 1


def test_the_held_out_mse_is_that_of_the_same_fit_on_another_frame():
    """The flat channel is static and has no phases, so the last frame's fit serves the next too."""
    fits = {}

    def earlier_fit(received, own, pilots):
        key = pilots.symbols[0, 0, 0]  # which source this is
        before, fits[key] = fits.get(key), twrelay.estimate_channels(received, own, pilots)
        fit = before or fits[key]
        return fit.echo, fit.channel, fit.noise_cov

    flat = partial(Scenario, method="none", antennas=(4, 8), frames=30, subcarriers=16)
    seen, unseen = (run(FlatLoopback(flat(estimator=each))) for each in (None, earlier_fit))
    assert seen["held_out_mse"] == pytest.approx(unseen["settled_mse"], rel=0.008)
    assert unseen["settled_mse"] > 1.02 * seen["settled_mse"]


def test_an_estimator_that_overfits_gains_nothing():
    def snapping(received, own, pilots):
        """Moves what was received half way to the nearest QPSK symbols."""
        fit = twrelay.estimate_channels(received, own, pilots)
        echo = np.einsum("kns,stk->ntk", fit.echo, fit.own)
        streams = np.einsum("ksn,ntk->stk", np.linalg.pinv(fit.channel), fit.received - echo)
        nearest = np.where(
            pilots.known, streams, (np.sign(streams.real) + 1j * np.sign(streams.imag)) / 2**0.5
        )
        ideal = echo + np.einsum("kns,stk->ntk", fit.channel, nearest)
        return twrelay.ChannelFit(
            fit.echo, fit.channel, fit.noise_cov, (fit.received + ideal) / 2, fit.own
        )

    flat = partial(Scenario, antennas=(2, 4), frames=12)
    honest, flattering = (run(FlatLoopback(flat(estimator=each))) for each in (None, snapping))
    assert flattering["settled_mse"] < 0.5 * honest["settled_mse"]
    assert flattering["loss_db"] == pytest.approx(honest["loss_db"], abs=0.1)
