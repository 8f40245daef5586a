import pickle

import numpy as np
import pytest
from gnuradio.twrelay import Link

H = np.ones((3, 2))


def test_arguments_broadcast_to_one_batch(rng):
    h1 = rng.normal(size=(5, 1, 3, 2)) + 1j
    link = Link(h1, np.ones((4, 3, 2), np.float32), power=[[1, 2, 3]] * 4)
    assert (link.batch_shape, link.source_antennas, link.relay_antennas) == ((5, 4), 2, 3)
    assert link.h2.dtype == np.complex128
    assert link.noise.shape == link.power.shape == (5, 4, 3)
    np.testing.assert_array_equal(link.g1[2, 3], h1[2, 0].T)


@pytest.mark.parametrize("index", [2, slice(1, 3), (..., 1), (1, 2), [0, 4], np.eye(5, 4) > 0])
def test_indexing_picks_links(rng, index):
    gain = rng.uniform(1, 2, (5, 4))
    picked = Link(gain[..., None, None] * H, H, noise=gain[..., None] * np.ones(3))[index]
    np.testing.assert_array_equal(picked.h1[..., 0, 0], gain[index])
    np.testing.assert_array_equal(picked.noise[..., 2], gain[index])


def test_a_link_cannot_change():
    h = H.astype(complex)
    link = Link(h, h)
    h[:] = 0
    for each in (link, pickle.loads(pickle.dumps(link))):
        assert each.h1.all()
        with pytest.raises(ValueError, match="read-only"):
            each.g1[0, 0] = 0
        with pytest.raises(AttributeError):
            each.h1 = h


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("h1", np.ones(3)),
        ("h1", np.ones((65, 2))),
        ("h1", np.ones((0, 2))),
        ("h1", [[1, 2], [3]]),
        ("h1", None),
        ("h2", H.T),
        ("h2", H * np.nan),
        ("g1", H),
        ("g2", np.ones((5, 2, 3))),
        ("power", (1, 0, 1)),
        ("power", 1),
        ("power", (1j, 1, 1)),
        ("noise", (1, np.inf, 1)),
        ("noise", "loud"),
    ],
)
@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        Link(**{"h1": np.ones((4, 3, 2)), "h2": H, name: value})
