"""A failing design keeps the old one, unless there is none to keep."""

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import rayleigh_channels
from gnuradio.twrelay.experiments.loopback.flat import FlatLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from gnuradio.twrelay.protocol.control.plan import FeedbackState
from gnuradio.twrelay.protocol.control.planner import Planner
from gnuradio.twrelay.protocol.control.safeguard import Safeguard
from loops import run


def method_that_fails(when):
    calls = []

    def method(link, streams):
        calls.append(None)
        if when(len(calls)):
            raise ZeroDivisionError("on purpose")
        return twrelay.design(link, streams=streams)

    return method


def test_the_old_design_stays_and_the_failures_are_counted_and_logged(capfd):
    method = method_that_fails(lambda call: call > 4)
    result = run(FlatLoopback(Scenario(method=method, frames=30)))
    assert result["design_failures"] >= 24
    assert result["settled_mse"] == pytest.approx(result["optimum_mse"], rel=0.15)
    logged = "".join(capfd.readouterr())
    assert 4 <= logged.count("ZeroDivisionError: on purpose") <= 7


def test_a_method_that_passes_its_trial_but_never_gives_a_design_ends_the_run():
    loopback = FlatLoopback(Scenario(method=method_that_fails(lambda call: call > 1), frames=10**6))
    with pytest.raises(twrelay.FlowgraphError, match=r"controller failed.*on purpose.*test_solver"):
        loopback.execute()


def test_one_way_each_slot_keeps_its_own_matrix(rng, monkeypatch):
    settings = twrelay.OfdmSettings(one_way=True)
    link = twrelay.Link(**vars(rayleigh_channels(rng, (2, 2), 52, False)), power=settings.power)
    planner = Planner(settings, "direct")
    safeguard = Safeguard(settings, planner, lambda text: None)

    def plans(frames):
        return [safeguard.plan(k, link, FeedbackState(k)) for k in frames]

    good = plans(range(2))
    monkeypatch.setattr(planner, "plan", None)
    for frame, kept in enumerate(plans(range(2, 6)), start=2):
        assert (kept.frame, kept.sources.number) == (
            frame + settings.latency,
            good[1].sources.number,
        )
        np.testing.assert_array_equal(kept.relay, good[frame % 2].relay)
    assert not np.allclose(good[0].relay, good[1].relay)
