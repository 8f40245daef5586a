import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.experiments.engine.tally import Moments, State, Tally
from gnuradio.twrelay.precoding.methods import METHODS, method_options
from hypothesis import given
from hypothesis import strategies as st
from precoding.optimiser import errors
from scipy import special, stats
from sweeps import first_row, points


@pytest.mark.parametrize("receiver", ["mmse", "zf"])
@pytest.mark.parametrize("method", METHODS)
def test_simulated_mse_is_the_predicted_one(method, receiver):
    antennas = (2, 4) if method.startswith("relay-") else (2, 2)
    option = {"rounds": 5} if "rounds" in method_options(method) else {}
    flags = {"antennas": antennas, "receiver": receiver, "option": option, "independent": True}
    row = first_row(methods=method, channels=4, symbols=20_000, **flags)
    # Even if one stream of one link holds all the error, 3% is four standard deviations.
    assert row["total_mse"] == pytest.approx(row["predicted_mse"], rel=0.03)
    assert row["total_mse"] != row["predicted_mse"]


@pytest.mark.parametrize(
    ("flags", "bits"),
    [
        ({"streams": (2, 1)}, 6),
        ({"streams": (0, 2), "modulation": "bpsk"}, 2),
        ({"streams": 3, "balance": True, "modulation": "64qam"}, 36),
        ({"antennas": (3, 40, 2), "csi_error": 0.1}, 8),
        ({"antennas": (1, 2, 3), "csi_error": 0.1, "stale_receivers": True}, 4),
    ],
)
def test_so_it_is_for_any_streams_and_csi(flags, bits):
    row = first_row(
        methods="direct", channels=4, symbols=20_001, gain2=-6, **{"antennas": (3, 4)} | flags
    )
    assert row["total_mse"] == pytest.approx(row["predicted_mse"], rel=0.02)
    assert row["bits"] == 4 * 20_001 * bits


def scalar_theory(x, y, snr_db):
    """Total-MSE and BER with one antenna a node and power gains x and y."""
    rho = 10 ** (snr_db / 10)
    gain = rho / (rho * (x + y) + 1)
    sinr = np.array([gain * rho * x * y / (gain * own + 1) for own in (x, y)])
    return (1 / (1 + sinr)).sum(axis=0), special.erfc(np.sqrt(sinr / 2)).mean(axis=0) / 2


def test_a_fixed_channel_gives_the_closed_form(tmp_path):
    np.savez(file := tmp_path / "h.npz", h1=[[1j]], h2=[[0.6 - 0.8j]])
    row = first_row(methods="none", snr=5, symbols=200_000, channel=file, gain2=3)
    mse, ber = scalar_theory(1, 10**0.3, 5)
    assert row["predicted_mse"] == pytest.approx(mse, rel=1e-9)
    assert row["ber"] == pytest.approx(ber, abs=4 * np.sqrt(ber / row["bits"]))
    assert (row["channels"], row["total_mse_low"], row["ber_high"]) == (1, None, None)


def test_16qam_and_each_nodes_snr_give_the_closed_form(tmp_path):
    np.savez(file := tmp_path / "h.npz", h1=[[1]], h2=[[1]])
    levels = {"snr1": 10, "snr2": 15, "snr_relay": 20}
    row = first_row(methods="none", symbols=100_000, channel=file, modulation="16qam", **levels)
    first, second, relay = 10 ** (np.array([*levels.values()]) / 10)
    gain = relay / (first + second + 1)
    for source, partner in (1, second), (2, first):
        sinr = gain * partner / (gain + 1)
        tails = stats.norm.sf(np.array([1, 3, 5]) * np.sqrt(sinr / 5))
        assert row[f"ber{source}"] == pytest.approx(tails @ [3, 2, -1] / 4, rel=0.03)
        assert row[f"rate{source}"] == pytest.approx(np.log2(1 + sinr) / 2)
        assert row[f"cut_set{source}"] == pytest.approx(np.log2(1 + partner) / 2)


def test_rayleigh_intervals_cover_the_integral_of_the_closed_form():
    gains = stats.expon.ppf((np.arange(1000) + 0.5) / 1000)
    mse, ber = (each.mean() for each in scalar_theory(*np.meshgrid(gains, gains), 10))
    seeds = points(methods="none", antennas=(1, 1), snr=10, symbols=16, vary="seed=0:199:1")
    rows = [point.row(point.task(0).run()) for point in seeds]
    for name, truth in (("total_mse", mse), ("ber", ber)):
        covered = np.mean([row[f"{name}_low"] <= truth <= row[f"{name}_high"] for row in rows])
        assert 0.90 <= covered <= 0.99


@pytest.mark.parametrize("stale", [False, True])
def test_csi_error_rates_and_outage_agree_with_a_plain_loop(stale):
    flags = {"antennas": (2, 3), "snr": 15, "channels": 60, "csi_error": 0.02, "outage_rate": 3}
    (point,) = points(methods="direct(objective=rate)", stale_receivers=stale, **flags)
    mse, rates = [], []
    for true, known in zip(*point.links(), strict=True):
        plan = twrelay.design(known, objective="rate")
        heard = np.hstack([true.h1 @ plan.a1, true.h2 @ plan.a2, np.eye(3)])
        ar = plan.ar * np.sqrt(true.power[2]) / np.linalg.norm(plan.ar @ heard)
        pair = errors(true, plan.a1, plan.a2, ar)
        for i, (w, g, g_known) in enumerate(
            [(plan.w1, true.g1, known.g1), (plan.w2, true.g2, known.g2)] * stale
        ):
            # The error as a linear function of both sources' symbols and of both noises.
            paths, own, wanted = (
                w @ g @ ar @ heard,
                slice(2 * i, 2 * i + 2),
                slice(2 - 2 * i, 4 - 2 * i),
            )
            paths[:, own] -= (
                w @ g_known @ plan.ar @ (known.h2 @ plan.a2 if i else known.h1 @ plan.a1)
            )
            paths[:, wanted] -= np.eye(2)
            pair[i] = paths @ paths.conj().T + w @ w.conj().T
        mse.append(sum(np.trace(each).real for each in pair))
        rates.append([max(-np.log2(np.linalg.det(each).real) / 2, 0) for each in pair])
    row, out = point.row(point.task(0).run()), np.array(rates) < 3
    assert row["predicted_mse"] == pytest.approx(np.mean(mse))
    assert [row["rate1"], row["rate2"]] == pytest.approx(np.mean(rates, axis=0))
    assert row["sum_rate"] == pytest.approx(2 * np.mean(rates))
    assert [row["outage1"], row["outage2"]] == pytest.approx(out.mean(axis=0))
    assert 0 < row["outage"] == pytest.approx(out.any(axis=1).mean())


def test_the_designer_gets_independent_errors_or_an_older_channel():
    noisy, old = (
        points(methods="none", antennas=(4, 4), snr=0, gain2=-6, **flags)[0].links()
        for flags in ({"csi_error": 0.1}, {"doppler": 10, "csi_age": 0.015})
    )
    np.testing.assert_array_equal(noisy[0].h1, old[0].h1)
    true, known = noisy
    parts = [known.h1 - true.h1, known.h2 - true.h2, (known.g1 - true.g1).swapaxes(1, 2)]
    np.testing.assert_allclose(
        np.cov([each.ravel() for each in parts]), 0.1 * np.eye(3), atol=0.006
    )
    kept = np.vdot(old[0].h1, old[1].h1) / np.vdot(old[0].h1, old[0].h1)
    assert kept == pytest.approx(special.j0(2 * np.pi * 0.15), abs=0.03)


def test_a_method_with_the_option_csi_error_is_told_of_it():
    def robust(link, streams, *, csi_error=None):
        return twrelay.design(link, "none", streams)

    told = [each.curve.options for each in points(methods=robust, snr=0, vary="csi_error=0,0.1")]
    assert told == [{"csi_error": 0}, {"csi_error": 0.1}]


def test_the_relays_position_scales_both_hops_and_a_delay_spread_gives_diversity():
    middle, near = (
        each.links()[0] for each in points(methods="none", snr=0, vary="relay_position=0.5,0.25")
    )
    np.testing.assert_allclose(near.g1, middle.g1 * np.sqrt(0.5**-3))
    np.testing.assert_allclose(near.h2, middle.h2 * np.sqrt(1.5**-3))
    flags = {"methods": "none", "snr": 10, "symbols": 1, "channels": 15, "per_channel": True}
    flat, wide = (
        each.task(0).run().kept["sum_rate"] for each in points(vary="delay_spread=0,2e-6", **flags)
    )
    assert len(wide) == 15
    assert np.std(wide) < 0.6 * np.std(flat)


def test_a_sweep_of_the_weights_draws_a_convex_region_inside_the_bound():
    flags = {"methods": "direct(objective=rate)", "snr": 15, "channels": 100, "symbols": 1}
    rows = [each.row(each.task(0).run()) for each in points(vary="weights=0:1:0.25", **flags)]
    rates = np.array([(row["rate1"], row["rate2"]) for row in rows])
    assert rates[0, 0] == rates[-1, 1] == 0
    assert (rates < (rows[0]["cut_set1"], rows[0]["cut_set2"])).all()
    for place, weight in enumerate(np.linspace(0, 1, 5)):
        assert np.argmax(rates @ (weight, 1 - weight)) == place


def test_every_curve_and_snr_meets_the_same_channels_symbols_and_noise():
    flags = {"methods": {"a": "none", "other": "none(antennas=(2,3))", "b": "none"}, "snr": [0, 20]}
    plan = points(channels=300, symbols=8, **flags)
    assert plan[0].task(1).run() == plan[4].task(1).run()
    link = plan[0].task(1).links()[0]
    assert link.batch_shape == (50,)
    assert np.array_equal(link.h1, plan[5].task(1).links()[0].h1)
    assert np.array_equal(link.g2, link.h2.swapaxes(1, 2))
    assert np.array_equal(link.h1, points(channels=500, **flags)[0].task(1).links()[0].h1[:50])
    assert not np.isin(link.h1, plan[0].task(0).links()[0].h1).any()
    independent = points(independent=True, **flags)[0].task(1).links()[0]
    assert not np.isin(independent.g1, independent.h1).any()


def test_each_subcarrier_of_a_file_is_a_link(tmp_path, rng):
    h1, h2 = 5 * rng.standard_normal((2, 20, 16, 3, 2))
    np.savez(tmp_path / "h.npz", h1=h1, h2=h2)
    (point,) = points(methods="none", snr=0, channel=tmp_path / "h.npz", normalize=True)
    met = np.concatenate([point.task(chunk).links()[0].h2 for chunk in range(point.chunks)])
    np.testing.assert_allclose(met, h2.reshape(320, 3, 2) / np.sqrt(np.mean(h2**2)))


@given(st.lists(st.lists(st.floats(1e-3, 1e3), min_size=1), min_size=2, max_size=8), st.randoms())
def test_chunks_merge_to_the_whole_whatever_order_they_finish_in(chunks, random):
    finished = [
        (i, Tally({"x": Moments.of(np.array(chunk))}, {"x": len(chunk)}, {"x": chunk}))
        for i, chunk in enumerate(chunks)
    ]
    in_order, shuffled = State({}, ""), State({}, "")
    for each in finished:
        in_order.add(*each)
    for each in random.sample(finished, len(finished)):
        shuffled.add(*each)
    assert shuffled == in_order
    values, whole = np.concatenate(chunks), in_order.tally
    high = values.mean() + stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    assert whole.moments["x"].interval()[1] == pytest.approx(high)
    assert (whole.kept["x"], whole.counts["x"]) == (values.tolist(), len(values))
