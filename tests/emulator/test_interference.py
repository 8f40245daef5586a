"""Other users of the band, against their definitions."""

import numpy as np
import pytest
from air_rig import AT, NODES, RATE, exchange, make_air, ofdm, qpsk
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

LENGTH = 3000  # 1.5 ms


def stretches(samples):
    """(first, end) of each unbroken stretch that is above the noise."""
    loud = np.r_[False, abs(samples).max(0) > 1e-6, False]
    return np.flatnonzero(np.diff(loud)).reshape(-1, 2)


def power(samples):
    return np.mean(abs(samples) ** 2)


@pytest.fixture(scope="module")
def heard():
    air = make_air((2, 3), seconds=0.4, interference=100, seed=2)
    return {node: each.samples for node, each in exchange(air).items()}


def lone_bursts(samples):
    return [samples[:, first:end] for first, end in stretches(samples) if end - first == LENGTH]


def test_a_burst_is_white_of_rank_one_and_in_a_new_direction(heard):
    bursts = lone_bursts(heard["relay"])
    assert len(bursts) > 20
    directions = []
    for burst in bursts:
        vectors, sizes, _ = np.linalg.svd(burst, full_matrices=False)
        assert sizes[1] < 1e-5 * sizes[0]
        directions.append(vectors[:, 0])
    overlaps = abs(np.conj(directions) @ np.transpose(directions)) ** 2
    assert overlaps[np.triu_indices(len(bursts), 1)].mean() == pytest.approx(1 / 3, abs=0.05)
    spectrum = np.mean(abs(np.fft.fft(np.reshape(bursts, (-1, 20)))) ** 2, 0)
    assert_allclose(spectrum, spectrum.mean(), rtol=0.08)


def test_a_burst_is_as_strong_as_the_signal(heard):
    """Which without noise has the nominal level, on channels of unit power."""
    for node in NODES:
        powers = [power(burst) for burst in lone_bursts(heard[node])]
        assert_allclose(powers, 0.1**2, rtol=0.08)


def test_each_receiver_has_its_own_bursts(heard):
    starts = [set(stretches(heard[node])[:, 0]) - {0} for node in NODES]
    assert len(set.union(*starts)) == sum(map(len, starts))


def test_the_bursts_are_a_poisson_process():
    seconds, rate, length = 2, 200, 150
    air = make_air(seconds=seconds, interference=rate, sample_rate=1e5)
    samples = [each.samples for each in exchange(air).values()]
    # Overlapping bursts add their powers, so the mean power counts them all.
    assert power(np.array(samples)) / 0.1**2 == pytest.approx(rate * 1.5e-3, rel=0.08)
    found = [stretches(each)[1:-1] for each in samples]
    assert min(np.diff(each).min() for each in found) == length
    gaps = np.concatenate([each[1:, 0] - each[:-1, 1] for each in found]) / 1e5
    assert stats.kstest(gaps, "expon", args=(0, 1 / rate)).pvalue > 0.01


def test_the_bursts_follow_from_the_seed_alone(rng):
    def run(seed, chunk=None, sent=()):
        air = make_air((2, 2), seconds=0.06, interference=300, seed=seed)
        return exchange(air, sent, ["source2"], chunk)["source2"].samples

    first = run(1)
    assert_array_equal(run(1, 97, {"source1": [(AT, ofdm(qpsk(rng, 2, 9, 52)))]}), first)
    assert not np.array_equal(stretches(run(2)), stretches(first))


def test_a_weaker_signal_has_weaker_interference():
    air = make_air(seconds=0.1, interference=100, gain2=-10)
    found = {
        node: power(np.hstack(lone_bursts(each.samples))) for node, each in exchange(air).items()
    }
    assert_allclose([found[node] for node in NODES], [0.01, 0.001, 0.0055], rtol=0.05)


@pytest.mark.parametrize(("level", "hertz"), [(None, 123_456), (-20, -700e3)])
def test_a_tone_has_its_level_its_frequency_and_one_direction(level, hertz):
    air = make_air((2, 3), seconds=0.03)
    air.schedule("relay", 0.005, "tone", 0.02, level, frequency=hertz)
    heard = exchange(air)
    assert not len(stretches(heard["source1"].samples))
    assert stretches(heard["relay"].samples).tolist() == [[10_000, 50_000]]
    steady = heard["relay"].samples[:, 10_000:50_000] * np.exp(
        -2j * np.pi * hertz / RATE * np.arange(40_000)
    )
    assert_allclose(steady, np.broadcast_to(steady[:, :1], steady.shape), atol=1e-5)
    assert power(steady) == pytest.approx(0.1**2 * 10 ** ((level or 0) / 10), rel=1e-3)


def test_bad_input():
    for rate in -1, 1001, float("nan"), "30":
        with pytest.raises(ValueError, match="interference"):
            make_air(interference=rate)
    with pytest.raises(ValueError, match="the tone's frequency"):
        make_air().schedule("relay", 0, "tone", 1, frequency=1.1e6)
    with pytest.raises(ValueError, match="fade takes no frequency"):
        make_air().schedule("relay", 0, "fade", 1, frequency=1e3)
