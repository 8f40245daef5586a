"""E, F and C of a design."""

import pickle

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import complex_normal
from precoding.links import rayleigh

PARTS = [f"{name}{source}" for name in ("echo", "channel", "noise_cov") for source in (1, 2)]


@pytest.mark.parametrize("method", ["direct", "iterative", "relay-mmse"])
def test_they_describe_what_a_plain_simulation_receives(method, rng):
    h1, h2, g1, g2 = complex_normal(rng, (4, 4, 2))
    link = twrelay.Link(h1, h2, g1.T, g2.T, power=(1, 2, 3), noise=(0.1, 0.2, 0.3))
    best, count = twrelay.design(link, method, (2, 1), balance=True), 50_000
    s1, s2, noise = (complex_normal(rng, (rows, count)) for rows in (2, 1, 4))
    sent = best.ar @ (h1 @ best.a1 @ s1 + h2 @ best.a2 @ s2 + 0.3**0.5 * noise)
    for source, g, own, partner in (1, link.g1, s1, s2), (2, link.g2, s2, s1):
        echo, channel, noise_cov = (getattr(best, name) for name in PARTS[source - 1 :: 2])
        received = g @ sent + link.noise[source - 1] ** 0.5 * complex_normal(rng, (2, count))
        rest = received - echo @ own - channel @ partner
        assert np.linalg.norm(rest @ rest.conj().T / count - noise_cov) < 0.02 * np.linalg.norm(
            noise_cov
        )


@pytest.mark.parametrize("name", ["design.npz", "design.mat"])
def test_they_survive_indexing_pickling_and_saving_with_the_link(name, rng, tmp_path):
    link = rayleigh(rng, 3)
    best = twrelay.design(link)
    twrelay.save_design(tmp_path / name, best, link)
    for copy in (best, pickle.loads(pickle.dumps(best)), twrelay.load_design(tmp_path / name)):
        assert all(isinstance(field, np.ndarray) for field in vars(copy).values())
        for part in PARTS:
            np.testing.assert_allclose(getattr(copy[1], part), getattr(best, part)[1])
    twrelay.save_design(tmp_path / name, best)
    with pytest.raises(AttributeError, match="need the design's link"):
        twrelay.load_design(tmp_path / name).echo1  # noqa: B018
