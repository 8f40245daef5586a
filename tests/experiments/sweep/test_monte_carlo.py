from dataclasses import replace

import numpy as np
import pytest
from gnuradio.twrelay.experiments.sweep.plan import Plan
from gnuradio.twrelay.experiments.sweep.spec import Curve, Sweep
from gnuradio.twrelay.experiments.sweep.tally import Moments, Point, Tally
from gnuradio.twrelay.precoding.methods import METHODS, method_options
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from sweeps import run_sweep


def first_task(curve, snr=10, **settings):
    return Plan(Sweep([curve], [snr], **settings)).task(0, 0)


@pytest.mark.parametrize("receiver", ["mmse", "zf"])
@pytest.mark.parametrize("method", METHODS)
def test_simulated_mse_is_the_predicted_one(method, receiver):
    antennas = (2, 4) if method.startswith("relay-") else (2, 2)
    options = {"rounds": 5} if "rounds" in method_options(method) else {}
    curve = Curve(method, method, antennas, receiver=receiver, options=options)
    tally = first_task(curve, channels=4, symbols=20_000, reciprocal=False).run()
    # Even if one stream of one link holds all the error, 3% is four standard deviations.
    assert tally.simulated.mean == pytest.approx(tally.predicted.mean, rel=0.03)
    assert tally.simulated.mean != tally.predicted.mean


@pytest.mark.parametrize(("streams", "balance"), [((2, 1), False), ((0, 2), False), (3, True)])
def test_so_it_is_for_any_streams(streams, balance):
    curve = Curve("direct", "direct", (3, 4), streams, balance=balance)
    tally = first_task(curve, channels=4, symbols=20_001, gain2=-6).run()
    assert tally.simulated.mean == pytest.approx(tally.predicted.mean, rel=0.02)
    assert tally.bits == 4 * 20_001 * 2 * (sum(streams) if streams != 3 else 6)


def scalar_theory(x, y, snr_db):
    """Total-MSE and BER with one antenna a node and power gains x and y."""
    rho = 10 ** (snr_db / 10)
    gain = rho / (rho * (x + y) + 1)
    sinr = np.array([gain * rho * x * y / (gain * own + 1) for own in (x, y)])
    return (1 / (1 + sinr)).sum(axis=0), special.erfc(np.sqrt(sinr / 2)).mean(axis=0) / 2


def test_a_fixed_channel_gives_the_closed_form(tmp_path):
    np.savez(tmp_path / "h.npz", h1=[[1j]], h2=[[0.6 - 0.8j]])
    file = tmp_path / "h.npz"
    sweep = Sweep([Curve("none", "none")], [5, 10], symbols=200_000, channel_file=file, gain2=3)
    for row in run_sweep(sweep, workers=1):
        mse, ber = scalar_theory(1, 10**0.3, row.snr_db)
        assert row.predicted_mse == pytest.approx(mse, rel=1e-9)
        assert row.ber == pytest.approx(ber, abs=4 * np.sqrt(ber / row.bits))
        assert (row.channels, row.total_mse_low, row.ber_high) == (1, None, None)


def test_rayleigh_intervals_cover_the_integral_of_the_closed_form():
    gains = stats.expon.ppf((np.arange(1000) + 0.5) / 1000)
    mse, ber = (each.mean() for each in scalar_theory(*np.meshgrid(gains, gains), 10))
    curve = Curve("none", "none", (1, 1))
    tallies = [first_task(curve, seed=seed, symbols=16).run() for seed in range(200)]
    for name, truth in (("simulated", mse), ("ber", ber)):
        intervals = [getattr(tally, name).interval() for tally in tallies]
        covered = np.mean([low <= truth <= high for low, high in intervals])
        assert 0.90 <= covered <= 0.99


def test_every_curve_and_snr_meets_the_same_channels_symbols_and_noise():
    curves = [Curve("a", "none"), Curve("other", "none", (2, 3)), Curve("b", "none")]
    plan = Plan(Sweep(curves, [0, 20], 300, symbols=8))
    assert plan.task(0, 1).run() == plan.task(4, 1).run()
    link = plan.task(0, 1).link()
    assert link.batch_shape == (50,)
    assert np.array_equal(link.h1, plan.task(5, 1).link().h1)
    assert np.array_equal(link.g2, link.h2.swapaxes(1, 2))
    longer = Plan(replace(plan.sweep, channels=500))
    assert np.array_equal(link.h1, longer.task(0, 1).link().h1[:50])
    assert not np.isin(link.h1, plan.task(0, 0).link().h1).any()
    independent = replace(plan.task(0, 1), reciprocal=False).link()
    assert not np.isin(independent.g1, independent.h1).any()


def test_each_subcarrier_of_a_file_is_a_link(tmp_path, rng):
    h1, h2 = 5 * rng.standard_normal((2, 20, 16, 3, 2))
    np.savez(tmp_path / "h.npz", h1=h1, h2=h2)
    plan = Plan(
        Sweep([Curve("none", "none")], [0], channel_file=tmp_path / "h.npz", normalize=True)
    )
    met = np.concatenate([plan.task(0, chunk).link().h2 for chunk in range(plan.chunks)])
    np.testing.assert_allclose(met, h2.reshape(320, 3, 2) / np.sqrt(np.mean(h2**2)))


@given(st.lists(st.lists(st.floats(1e-3, 1e3), min_size=1), min_size=2, max_size=8), st.randoms())
def test_chunks_merge_to_the_whole_whatever_order_they_finish_in(chunks, random):
    finished = [(i, Tally(*[Moments.of(np.array(chunk))] * 3)) for i, chunk in enumerate(chunks)]
    in_order, shuffled = Point(), Point()
    for each in finished:
        in_order.add(*each)
    for each in random.sample(finished, len(finished)):
        shuffled.add(*each)
    assert shuffled == in_order
    values = np.concatenate(chunks)
    high = values.mean() + stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    assert in_order.tally.ber.interval()[1] == pytest.approx(high)
