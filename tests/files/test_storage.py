import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import complex_normal
from numpy.testing import assert_array_equal
from scipy.io import loadmat, savemat

each_suffix = pytest.mark.parametrize("suffix", [".npz", ".mat"])


def designed(rng, batch=(), antennas=(2, 3), streams=None):
    link = twrelay.Link(*complex_normal(rng, (2, *batch, *antennas[::-1])), power=(10, 20, 30))
    return twrelay.design(link, streams=streams), link


def assert_same(loaded, design):
    for name, array in vars(design).items():
        assert_array_equal(getattr(loaded, name), array, strict=True)


@each_suffix
@pytest.mark.parametrize("batch", [(), (1,), (4,), (1, 4), (4, 1), (2, 3, 4)])
@pytest.mark.parametrize(("antennas", "streams"), [((2, 3), (2, 1)), ((2, 2), (0, 2)), ((1, 1), 1)])
def test_round_trip(suffix, batch, antennas, streams, tmp_path, rng):
    design, link = designed(rng, batch, antennas, streams)
    path = tmp_path / f"design{suffix}"
    twrelay.save_design(path, design, link, method="direct")
    assert_same(twrelay.load_design(path), design)
    assert list(tmp_path.iterdir()) == [path]
    if len(batch) <= 2:
        assert_array_equal(twrelay.load_channels(path).link(0).h2, link.h2, strict=True)


def test_the_layout_of_version_1(tmp_path, rng):
    design, link = designed(rng, (5, 4), streams=(2, 1))
    for name in ("d.npz", "d.mat"):
        twrelay.save_design(tmp_path / name, design, link)
    npz, mat = np.load(tmp_path / "d.npz"), loadmat(tmp_path / "d.mat")
    own_shapes = {
        **{"a1": (2, 2), "a2": (2, 1), "ar": (3, 3), "w1": (1, 2), "w2": (2, 2)},
        **{"mse1": (1,), "mse2": (2,), "total_mse": ()},
        **{"h1": (3, 2), "h2": (3, 2), "g1": (2, 3), "g2": (2, 3), "power": (3,), "noise": (3,)},
    }
    assert set(npz) == {*own_shapes, "format_version", "batch_shape"}
    for file in (npz, mat):
        assert file["format_version"] == 1
        assert file["batch_shape"].ravel().tolist() == [5, 4]
    for name, own in own_shapes.items():
        value = (vars(design) | vars(link))[name][3, 1]
        assert (npz[name].shape, mat[name].shape) == ((5, 4, *own), (*own, 4, 5))
        assert_array_equal(npz[name][3, 1], value)
        assert_array_equal(mat[name][..., 1, 3], value)


def test_a_file_that_matlab_saved_again(tmp_path, rng):
    design, _ = designed(rng, (1, 4))
    path = tmp_path / "d.mat"
    twrelay.save_design(path, design)
    stored = {name: a for name, a in loadmat(path).items() if name[0] != "_"}
    savemat(path, {n: a[..., 0] if a.ndim > 2 else a for n, a in stored.items()})
    assert_same(twrelay.load_design(path), design)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2, "a1": None}, "format_version is 2"),
        ({"format_version": None}, "not a saved design"),
        ({"w1": None}, "w1 is missing"),
        ({"w1": np.ones((3, 3))}, "w1 has shape"),
        ({"ar": np.full((3, 3), np.nan)}, "ar holds NaN"),
        ({"ar": np.array([{}])}, "pickle"),
    ],
)
def test_bad_files_are_named(change, cause, tmp_path, rng):
    path = tmp_path / "d.npz"
    twrelay.save_design(path, designed(rng)[0])
    np.savez(path, **{k: v for k, v in (dict(np.load(path)) | change).items() if v is not None})
    with pytest.raises(ValueError, match=f"d.npz: .*{cause}"):
        twrelay.load_design(path)


@each_suffix
def test_a_truncated_file(suffix, tmp_path, rng):
    path = tmp_path / f"d{suffix}"
    twrelay.save_design(path, designed(rng)[0])
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="truncated"):
        twrelay.load_design(path)


@each_suffix
def test_a_failed_save_keeps_the_old_file(suffix, tmp_path, rng, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / f"d{suffix}"
    path.write_bytes(b"precious")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match=f"No space.*d{suffix}"):
        twrelay.save_design(path, designed(rng)[0])
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"precious"


def test_bad_arguments(tmp_path, rng):
    design, _ = designed(rng)
    for name, arguments, cause in (
        ("d.csv", {}, "must end in"),
        ("absent/d.npz", {}, "does not exist"),
        ("d.npz", {"link": designed(rng, (2,))[1]}, "the design's Link"),
        ("d.npz", {"a1": 1}, "cannot be named"),
        ("d.npz", {"note": {}}, "numbers or text"),
    ):
        with pytest.raises(ValueError, match=cause):
            twrelay.save_design(tmp_path / name, design, **arguments)
    assert not list(tmp_path.iterdir())
