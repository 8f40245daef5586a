import io
import os
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from channel_writers import MAT_WRITERS, matlab_axes, octave_text, save_v73
from gnuradio import twrelay
from gnuradio.twrelay import load_channels
from gnuradio.twrelay.channels.fading import complex_normal
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from scipy.sparse import csc_matrix

H = np.array([[1 + 2j, 3], [4j, 5], [6, 7 - 1j]])
WRITERS = MAT_WRITERS | {
    "npz": lambda path, variables: save_npz(path, variables),
    "v4": lambda path, variables: savemat(path, variables, format="4"),
}
each_writer = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
each_mat_writer = pytest.mark.parametrize("write", MAT_WRITERS.values(), ids=MAT_WRITERS)


def save_npz(path, variables):
    with path.open("wb") as file:
        np.savez_compressed(file, **variables)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "channel.mat"


def assert_refused(path, cause):
    with pytest.raises(ValueError, match=cause) as raised:
        load_channels(path)
    assert str(raised.value).startswith(f"{path}: ")


def test_one_channel_saved_in_every_way_gives_one_design(tmp_path, rng):
    h1, h2 = complex_normal(rng, (2, 3, 2))
    g1, g2 = complex_normal(rng, (2, 2, 3))
    variables = {"H1": h1, "h2": h2, "G1": g1, "g2": g2}
    loaded = []
    for kind, write in WRITERS.items():
        write(tmp_path / f"{kind}.mat", variables | {"other": np.ones((1, 5))})
        loaded.append(load_channels(tmp_path / f"{kind}.mat"))

    def spreadsheet(path, h):
        rows = [";".join(f"{z.real:.17g}{z.imag:+}i".replace(".", ",") for z in row) for row in h]
        path.write_bytes("\r\n".join(["Kanal, gemessen;", "", *rows, ";"]).encode("utf-8-sig"))

    for suffix, write in {
        "npy": np.save,
        "txt": np.savetxt,
        "csv": spreadsheet,
        "mat": lambda path, h: savemat(path, {"any_name": h}),
    }.items():
        files = {name.lower(): tmp_path / f"{name}.{suffix}" for name in variables}
        for file, h in zip(files.values(), variables.values(), strict=True):
            write(file, h)
        loaded.append(load_channels(**files))

    expected = twrelay.design(twrelay.Link(h1, h2, g1, g2, power=(100, 100, 100)))
    for file in loaded:
        assert_array_equal(twrelay.design(file.link(snr=20)).ar, expected.ar)


@each_mat_writer
@pytest.mark.parametrize(
    "shape", [(3, 1), (1, 1), (5, 3, 2), (2, 2, 2), (5, 3, 1), (5, 4, 3, 2), (5, 1, 3, 2)]
)
def test_matlab_axes(write, shape, path, rng):
    h1, h2 = complex_normal(rng, shape), rng.normal(size=shape)
    write(path, {"h1": matlab_axes(h1), "h2": matlab_axes(h2)})
    link = load_channels(path).link(snr=0)
    assert_array_equal(link.h1, h1)
    assert_array_equal(link.g2, h2.swapaxes(-1, -2))


@each_mat_writer
def test_subcarriers_restore_the_axis_that_matlab_dropped(write, path, rng):
    h = complex_normal(rng, (1, 4, 3, 2))
    indices = np.array([[-2.0, -1, 1, 2]])
    write(path, {"h1": matlab_axes(h), "h2": matlab_axes(h), "SubCarriers": indices})
    file = load_channels(path)
    assert_array_equal(file.channels.h1, h)
    assert file.subcarriers.tolist() == [-2, -1, 1, 2]


def test_octaves_own_types_and_a_whole_workspace(path):
    path.write_text(
        "# name: H1\n# type: global complex diagonal matrix\n# rows: 2\n# columns: 2\n"
        "(0,1)\n(0,2)\n\n\n"
        "# name: note\n# type: string\n# elements: 1\n# length: 12\na\n# name: h1\n\n\n"
        "# name: st\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
        "# name: x\n# type: cell\n# rows: 1\n# columns: 1\n"
        "# name: <cell-element>\n# type: scalar\n1\n\n\n\n\n\n"
        "# name: g1\n# type: scalar\n9\n\n\n\n\n"
        "# name: h2\n# type: int32 matrix\n# ndims: 2\n 2 2\n 1\n 3\n 2\n 4\n\n\n"
        "# name: subcarriers\n# type: double_range\n# base, limit, increment\n-2 -1 2\n\n\n"
    )
    file = load_channels(path)
    assert file.link(0).h1.tolist() == [[1j, 0], [0, 2j]]
    assert file.link(0).g1.tolist() == [[1j, 0], [0, 2j]]
    assert file.link(0).h2.tolist() == [[1, 2], [3, 4]]
    assert file.subcarriers.tolist() == [-2]


def test_link_and_normalize(path):
    save_npz(path, {"h1": 1e-4 * H, "h2": H})
    assert_array_equal(load_channels(path).link(0).h1, 1e-4 * H)
    file = load_channels(path, normalize=True)
    assert np.mean(abs(file.link(0).h1) ** 2) == pytest.approx(1)
    assert_allclose(file.link(10, noise=(1, 2, 3)).power, (10, 20, 30))
    assert_allclose(file.link(power=(4, 5, 6)).power, (4, 5, 6))
    for arguments in ({}, {"snr": 1, "power": (1, 1, 1)}, {"snr": np.nan}, {"snr": 1e9}):
        with pytest.raises(ValueError, match="snr"):
            file.link(**arguments)


@each_writer
@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"h1": H, "h_2": H}, "h2 is missing; it holds 'h1', 'h_2'"),
        ({"h1": H, "H1": H, "h2": H}, "h1 twice"),
        ({"h1": H, "h2": H.T}, r"h2 has shape \(2, 3\), which does not match h1's \(3, 2\)"),
        ({"h1": H, "h2": H, "g1": H}, "g1 has shape"),
        ({"h1": H, "h2": np.where(H == 5, np.nan, H)}, "h2 holds NaN"),
        ({"h1": np.full((3, 2), np.inf), "h2": H}, "h1 holds NaN or infinity"),
        ({"h1": np.ones((2, 17)), "h2": np.ones((2, 17))}, "more than 16 antennas at a source"),
        ({"h1": np.ones((65, 2)), "h2": np.ones((65, 2))}, "64 antennas at the relay.*convert"),
        ({"h1": H, "h2": H, "subcarriers": np.array([[1.0, 2]])}, "subcarriers has 2 entries"),
        ({"h1": H, "h2": H, "subcarriers": np.array([[0.5]])}, "whole numbers"),
        ({"h1": H, "h2": H, "subcarriers": np.array([[1.0, 1]])}, "an index twice"),
    ],
)
def test_bad_variables_are_named(write, variables, cause, path):
    write(path, variables)
    assert_refused(path, cause)


@each_writer
def test_a_truncated_file_never_passes_for_one_without_g(write, path):
    write(path, {"h1": H, "h2": H, "other": H, "g1": 2 * H.T, "g2": 2 * H.T})
    whole = path.read_bytes()
    sizes = range(140, len(whole) - 1, len(whole) // 60)
    accepted = 0
    for size in sizes:
        path.write_bytes(whole[:size])
        try:
            load_channels(path)
            accepted += 1
        except ValueError as error:
            assert "truncated" in str(error) or "missing" in str(error)  # noqa: PT017
    assert accepted <= 3  # a cut exactly between two variables leaves a valid file


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        ("text", "char"),
        ({"field": H}, "struct"),
        (np.array([[H, None]], object)[:, :1], "cell"),
        (csc_matrix(H), "sparse"),
        (H.real > 1, "logical"),
    ],
)
def test_matlab_types_that_are_no_matrix(value, kind, path):
    savemat(path, {"h1": value, "h2": H})
    assert_refused(path, f"h1 must be a full array of numbers, but its type is {kind}")


def mat_field(code, data):
    return struct.pack(">2I", code, len(data)) + data + bytes(-len(data) % 8)


def test_what_matlab_writes_but_scipy_does_not(path):
    """Big-endian, whole numbers stored in narrow types, and a string object beside them."""

    def matrix(name):
        header = mat_field(6, struct.pack(">2I", 0x806, 0)) + mat_field(5, struct.pack(">2i", 1, 2))
        real, imaginary = struct.pack(">2H2B2x", 2, 2, 7, 200), struct.pack(">2H2h", 4, 3, -300, 1)
        return mat_field(14, header + mat_field(1, name) + real + imaginary)

    string = mat_field(14, mat_field(6, struct.pack(">2I", 17, 0)) + mat_field(1, b"note"))
    path.write_bytes(b"MATLAB".ljust(124) + b"\1\0MI" + matrix(b"h1") + string + matrix(b"h2"))
    assert load_channels(path).link(0).h2.tolist() == [[7 - 300j, 200 + 1j]]


@pytest.mark.parametrize("compressed", [False, True])
def test_any_damaged_byte_of_a_mat_file_is_survived(compressed, path):
    savemat(path, {"h1": H, "h2": H}, do_compression=compressed)
    whole, refused = path.read_bytes(), 0
    for place in range(124, len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            h2 = load_channels(path).link(0).h2
        except ValueError:
            refused += 1
        else:
            assert np.array_equal(h2, H) or not compressed  # which has no checksum
    assert refused > 50


def test_a_mat_file_of_many_blocks(path, rng):
    h = complex_normal(rng, (40000, 2, 2)).round(1).astype(np.complex64)
    for kind in ("v5", "v7", "octave"):
        MAT_WRITERS[kind](path, {"h1": matlab_axes(h), "h2": matlab_axes(h.real)})
        assert_array_equal(load_channels(path).link(0).h1, h)


def test_nothing_is_unpickled(path, tmp_path):
    class Marks:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    save_npz(path, {"h1": np.array([[Marks()]]), "h2": H})
    assert_refused(path, "never unpickled")
    np.save(tmp_path / "h.npy", np.array([[Marks()]]))
    with pytest.raises(ValueError, match="never unpickled"):
        load_channels(h1=tmp_path / "h.npy", h2=tmp_path / "h.npy")
    assert not (tmp_path / "unpickled").exists()


def test_oversized_files_are_refused_by_their_headers(path):
    header = io.BytesIO()
    fields = {"descr": "|i1", "fortran_order": False, "shape": (1 << 27, 2, 2)}
    np.lib.format.write_array_header_1_0(header, fields)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("h1.npy", header.getvalue())
        archive.writestr("h2.npy", header.getvalue())
    assert_refused(path, "more than 2 GiB")

    savemat(path, {"h1": H, "h2": H})
    packed = zlib.compress(struct.pack("<2I", 14, 3 << 30) + path.read_bytes()[136:])
    path.write_bytes(path.read_bytes() + struct.pack("<2I", 15, len(packed)) + packed)
    assert_refused(path, "more than 2 GiB")

    save_v73(path, {"h2": H})
    with h5py.File(path, "a") as file:
        file.create_dataset("h1", (1 << 40, 2, 2), float, chunks=(1, 2, 2))
    assert_refused(path, "more than 2 GiB")

    path.write_text(octave_text({"h1": H, "h2": H}).replace("rows: 3", "rows: 3000000000"))
    assert_refused(path, "more than 2 GiB")


@pytest.mark.parametrize("way", ["link", "soft link", "storage", "virtual"])
def test_hdf5_never_reads_another_file(way, path, tmp_path):
    other = tmp_path / "other.mat"
    save_v73(other, {"h1": H.real})
    save_v73(path, {"h2": H})
    with h5py.File(path, "a") as file:
        if way == "storage":
            file.create_dataset("h1", (2, 3), float, external=[(str(other), 0, 48)])
        elif way == "virtual":
            layout = h5py.VirtualLayout((2, 3), float)
            layout[:] = h5py.VirtualSource(str(other), "h1", (2, 3))
            file.create_virtual_dataset("h1", layout)
        else:
            file["away"] = h5py.ExternalLink(str(other), "h1")
            file["h1"] = file.get("away", getlink=True) if way == "link" else h5py.SoftLink("away")
    assert_refused(path, "external .* not followed")


def test_other_things_than_channel_files(tmp_path):
    with h5py.File(tmp_path / "plain.h5", "w") as file:
        file["h1"] = file["h2"] = H
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "")
    np.save(tmp_path / "h.npy", H)
    (tmp_path / "empty.npz").touch()
    (tmp_path / "page.mat").write_text("<html>")
    os.mkfifo(tmp_path / "pipe")
    for name, cause in {
        "plain.h5": "order of its axes",
        "book.xlsx": "as CSV",
        "h.npy": "twrelay convert",
        "empty.npz": "empty",
        "page.mat": "not in the .mat format",
        "pipe": "regular file",
        "absent.npz": "No such file",
    }.items():
        assert_refused(tmp_path / name, cause)


def test_errors_name_the_file_of_the_matrix(tmp_path):
    good, bad = tmp_path / "good.npy", tmp_path / "bad.npy"
    np.save(good, H)
    for array, cause in ((H.T, r"bad.npy and .*good.npy: h2 has shape"), (H[0], "bad.npy: h2 has")):
        np.save(bad, array)
        with pytest.raises(ValueError, match=cause):
            load_channels(h1=good, h2=bad)
    for data, cause in ((good.read_bytes()[:-1], "truncated"), (b"1,2\n" * 99999, "too large")):
        bad.write_bytes(data)
        with pytest.raises(ValueError, match=f"bad.npy: {cause}"):
            load_channels(h1=good, h2=bad)
    with pytest.raises(ValueError, match="h2 is missing"):
        load_channels(h1=good)
    with pytest.raises(ValueError, match="not both"):
        load_channels(good, g1=good)
