from itertools import product

import numpy as np
import pytest
from gnuradio.twrelay import Link, design
from precoding.links import power_used, rayleigh
from scipy.optimize import brentq


def pair_mse(link, pair, rounds):
    """Algorithm 3's inner loop for one link and one antenna pair, as the paper writes it."""
    eye_n, eye_m = np.eye(link.source_antennas), np.eye(link.relay_antennas)
    g = link.g1, link.g2
    h = [np.sqrt(link.power[i]) * x[:, [pair[i]]] for i, x in enumerate((link.h1, link.h2))]
    r = [x @ x.conj().T + link.noise[2] * eye_m for x in h]
    r_x = r[0] + r[1] - link.noise[2] * eye_m

    def decoders(ar):
        for i in (0, 1):
            t = g[i] @ ar
            f = t @ h[1 - i]
            w = np.linalg.solve(t @ r[1 - i] @ t.conj().T + link.noise[i] * eye_n, f)
            yield g[i].conj().T @ w, 1 - np.vdot(w, f).real

    def relay(mu, v):
        system = sum(np.kron(r[1 - i].T, v[i] @ v[i].conj().T) for i in (0, 1))
        target = sum(v[i] @ h[1 - i].conj().T for i in (0, 1)).ravel("F")
        vec = np.linalg.solve(system + mu * np.kron(r_x.T, eye_m), target)
        return vec.reshape(eye_m.shape, order="F")

    def excess(mu, v):
        ar = relay(mu, v)
        return np.trace(ar @ r_x @ ar.conj().T).real - link.power[2]

    ar = np.sqrt(link.power[2] / np.trace(r_x).real) * eye_m
    for _ in range(rounds):
        v = [each for each, _ in decoders(ar)]
        ar = relay(brentq(excess, 1e-10, 10, (v,)) if excess(1e-10, v) > 0 else 1e-10, v)
    return sum(mse for _, mse in decoders(ar))


@pytest.mark.parametrize(("n", "m"), [(2, 2), (3, 4)])
def test_it_picks_the_best_pair(rng, n, m):
    base = rayleigh(rng, 3, n, m)
    link = Link(base.h1, base.h2, base.g1, base.g2, (10, 4, 20), (0.5, 2, 1.5))
    found = design(link, "selection", 1, rounds=4)
    for k in range(3):
        errors = {pair: pair_mse(link[k], pair, 4) for pair in product(range(n), repeat=2)}
        best = min(errors, key=errors.get)
        assert (*np.flatnonzero(found.a1[k]), *np.flatnonzero(found.a2[k])) == best
        assert found.total_mse[k] == pytest.approx(errors[best], rel=1e-6)
    np.testing.assert_allclose(power_used(link, found)[:, :2], 1)


def test_it_is_no_worse_than_algorithm_1_from_identity(rng):
    base = rayleigh(rng, 400)
    link = Link(base.h1, base.h2, power=(10, 10, 10))
    selection, iterative = (design(link, name, 1) for name in ("selection", "iterative"))
    assert selection.total_mse.mean() <= iterative.total_mse.mean()


def test_a_lone_source_takes_its_strongest_antenna(rng):
    link = rayleigh(rng, 10, 3, 2, snr_db=10)
    chosen = abs(design(link, "selection", (0, 1)).a2[..., 0]).argmax(axis=1)
    np.testing.assert_array_equal(chosen, np.linalg.norm(link.h2, axis=1).argmax(axis=1))


def test_several_streams_are_refused(rng):
    with pytest.raises(ValueError, match="one stream"):
        design(rayleigh(rng, 1), "selection", (2, 1))
