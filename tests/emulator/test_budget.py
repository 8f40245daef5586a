"""With a path loss, level and SNR are those of a link budget that is worked by hand."""

import numpy as np
import pytest
from air_rig import AT, NODES, WIRE, Settings, cells_of, exchange, make_air, ofdm, qpsk
from gnuradio import twrelay
from numpy.testing import assert_allclose

FIGURES = {"noise_figure": twrelay.RADIOS["b210"].noise_figure}


def decibels(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


@pytest.mark.parametrize(("rx_gain", "figure"), [(10, 40), (25, 25), (30, 15), (40, 11.5), (70, 8)])
def test_level_and_noise_follow_from_the_gains(rx_gain, figure):
    budget = {"path_loss": 60, "tx_gain": 75, "rx_gain": rx_gain}
    air = make_air(snr=None, seconds=0.06, channel=WIRE, impairments=FIGURES, **budget)
    sent = {"source1": [(AT, np.full((1, 10_000), 0.15))]}
    heard = exchange(air, sent, ["relay"])["relay"].samples[0]
    signal_dbm = 13 - (89.75 - 75) + 20 * np.log10(0.15) - 60
    noise_dbm = -174 + 10 * np.log10(2e6) + figure
    level = decibels(heard[AT : AT + 10_000].mean())
    assert level == pytest.approx(signal_dbm + rx_gain, abs=0.2)
    assert decibels(heard[:AT]) == pytest.approx(noise_dbm + rx_gain, abs=0.05)
    assert air.snr == pytest.approx(signal_dbm - noise_dbm + 10 * np.log10(64 / 52))


def test_each_hop_has_its_own_budget_and_link_at_tells_it(rng):
    budget = {"path_loss": (50, 57), "tx_gain": (70, 74, 65), "rx_gain": (50, 30, 40)}
    air = make_air((2, 3), None, 0.08, FIGURES, seed=3, **budget)
    # 13 − 89.75 + 20 log 0.15 dBm, less −174 dBm + 10 log 1.625 MHz; then antennas and hops.
    base = -93.228 + 111.891
    two, three = 10 * np.log10([2, 3])
    assert air.hop_snrs == {
        "uplink": pytest.approx(base + two + np.array([70 - 50, 74 - 57]) - 11.5, abs=0.01),
        "downlink": pytest.approx(base + three + 65 - np.array([50 + 8, 57 + 15]), abs=0.01),
    }
    assert air.snr == pytest.approx(air.hop_snrs["downlink"][1])

    x1, x2, xr = (qpsk(rng, antennas, 200, 52) for antennas in (2, 2, 3))
    ticks = AT + 25_000, AT + 25_000, AT
    bursts = [(AT, ofdm(x1))], [(AT, ofdm(x2))], [(ticks[0], ofdm(xr))]
    heard, link = exchange(air, dict(zip(NODES, bursts, strict=True))), air.link_at(0)
    paths = [(link.g1, xr)], [(link.g2, xr)], [(link.h1, x1), (link.h2, x2)]
    for index, senders in enumerate((3, 3, 2)):
        cells = cells_of(heard[NODES[index]].samples, ticks[index], 200) / air.gains[index]
        noise = cells - sum(np.einsum("kmn,nsk->msk", h, x) for h, x in paths[index])
        assert_allclose(np.mean(abs(noise) ** 2) / senders, link.noise[0, index], rtol=0.03)


def test_a_source_with_more_antennas_sends_more():
    up = twrelay.Air(Settings((1, 2, 4)), path_loss=50).hop_snrs["uplink"]
    assert up[1] - up[0] == pytest.approx(10 * np.log10(4))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"snr": 20, "path_loss": 50}, "snr or path_loss, not both"),
        ({"tx_gain": 70}, "go with path_loss"),
        ({"path_loss": -3}, "path_loss must be"),
        ({"path_loss": "far"}, "path_loss must be"),
        ({"path_loss": (50, 50, 50)}, "one for each source"),
        ({"path_loss": 50, "tx_gain": 90}, "tx_gain must be"),
        ({"path_loss": 50, "rx_gain": (30, 30)}, "one for each node"),
    ],
)
def test_bad_budgets(options, cause):
    with pytest.raises(ValueError, match=cause):
        twrelay.Air(Settings(), **options)


def test_the_snr_of_a_budget_cannot_be_set():
    air = twrelay.Air(Settings(), path_loss=50)
    air.set_snr(None)
    with pytest.raises(ValueError, match="follows from the gains"):
        air.set_snr(20)
