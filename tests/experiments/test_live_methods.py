import pytest
from command import ROOT
from gnuradio import twrelay
from gnuradio.twrelay.experiments.loopback.flat import FlatLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from gnuradio.twrelay.precoding.methods import METHODS
from gnuradio.twrelay.precoding.result import at_full_relay_power, with_receiver
from loops import run

OWN = f"{ROOT / 'examples' / 'eigen_method.py'}:eigenbeams"


@pytest.mark.parametrize(
    ("method", "options", "receiver"),
    [
        *[(method, {}, "mmse") for method in [*METHODS, OWN] if method != "iterative"],
        ("iterative", {"rounds": 8}, "mmse"),
        ("direct", {"balance": True}, "mmse"),
        ("direct", {}, "zf"),
    ],
)
def test_each_method_runs_live_as_it_predicts(method, options, receiver):
    antennas = (2, 2) if method.startswith("parallel") else (2, 4)
    loopback = FlatLoopback(
        Scenario(antennas, method=method, options=options, receiver=receiver, snr=25, frames=10)
    )
    result = run(loopback)
    link = loopback.true_link(0)
    designed = twrelay.design(link, method, **options)
    # The paper's iterations may stop short of the relay's limit, which a live relay always uses.
    loudest = at_full_relay_power(link, designed.a1, designed.a2, designed.ar)
    expected = with_receiver(link, loudest, receiver)
    assert result["settled_mse"] == pytest.approx(expected.total_mse.mean(), rel=0.08)
    assert max(result["peak_power"]) < 1.03


def test_live_zero_forcing_is_noisier_than_mmse_and_as_predicted():
    loopback = FlatLoopback(Scenario((2, 6), method="relay-zf", receiver="zf", snr=15, frames=16))
    mmse, forced = (
        twrelay.design(loopback.true_link(0), "relay-zf", receiver=name).total_mse.mean()
        for name in ("mmse", "zf")
    )
    result = run(loopback)
    assert result["settled_mse"] == pytest.approx(forced, rel=0.08)
    assert result["settled_mse"] > 1.1 * mmse
