"""Every file reader gives a sound result or a ValueError that names the file, whatever it is fed.

For a long run: scripts/check tests/faults/test_readers.py --hypothesis-profile long --timeout 0
"""

import io
import json
import shutil
import zipfile
from contextlib import closing, contextmanager
from functools import reduce
from operator import getitem

import numpy as np
import pytest
from channel_writers import MAT_WRITERS
from command import ROOT
from gnuradio import twrelay
from gnuradio.twrelay.experiments.engine.version1 import study_states
from gnuradio.twrelay.files.channels import load_channels
from gnuradio.twrelay.files.channels.convert import convert, list_variables
from gnuradio.twrelay.files.designs import load_design, save_design
from gnuradio.twrelay.lab import recording
from gnuradio.twrelay.lab.config import load_config
from gnuradio.twrelay.lab.replay import Replay
from gnuradio.twrelay.lab.station import Job
from gnuradio.twrelay.protocol.frame.payload import Payload
from gnuradio.twrelay.protocol.frame.records import PayloadHeader
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from sweeps import opened, save_chunks

H = np.arange(1, 7).reshape(3, 2) * (1 + 0.5j)
WORDS = [
    b"\0" * 4,
    b"\xff" * 4,
    b"\xff\xff\xff\x7f",
    b"-1",
    b"1e999",
    b"nan",
    b"9" * 30,
    b"\n",
    b'"',
]
# Each is a seed for the place, the bytes to take out there, and those to put in.
EDITS = st.lists(
    st.tuples(
        st.integers(0, 2**32),
        st.sampled_from([None, None, None, 0, 1, 8, 10**9]),
        st.binary(min_size=1, max_size=2) | st.sampled_from(WORDS),
    ),
    min_size=1,
    max_size=4,
)
VALUES = st.sampled_from(
    [None, True, "", "x", [], {}, [[]], [1, 2], -1, 0, 1, 2, 3, 0.5, 2**63, 10**400, np.inf, np.nan]
)


def edited(data, edits):
    for seed, removed, added in edits:
        at = np.random.default_rng(seed).integers(len(data) + 1)
        data = data[:at] + added + data[at + (len(added) if removed is None else removed) :]
    return data


def edited_inside(archive, edits):
    """Behind valid checksums."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(archive)) as old, zipfile.ZipFile(result, "w") as new:
        names = old.namelist()
        for index, name in enumerate(names):
            own = [edit for edit in edits if edit[0] % len(names) == index]
            new.writestr(name, edited(old.read(name), own))
    return result.getvalue()


def places(tree):
    children = tree.items() if isinstance(tree, dict) else enumerate(tree)
    for key, child in children:
        yield (key,)
        if isinstance(child, dict | list):
            yield from ((key, *rest) for rest in places(child))


def damaged_json(text, data):
    """Mostly still JSON, with one value replaced or gone."""
    if data.draw(st.integers(0, 4)) == 4:
        return edited(text, data.draw(EDITS))
    tree = json.loads(text)
    *way, last = data.draw(st.sampled_from(list(places(tree))))
    parent = reduce(getitem, way, tree)
    if data.draw(st.integers(0, 4)) == 4:
        del parent[last]
    else:
        parent[last] = data.draw(VALUES)
    return json.dumps(tree).encode()


@contextmanager
def may_refuse(path):
    cause = str(path)
    try:
        yield
    except ValueError as error:
        cause = str(error)
    assert str(path) in cause


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("readers")


CHANNEL_WRITERS = MAT_WRITERS | {
    "v4": lambda path, variables: savemat(path, variables, format="4"),
    "npz": lambda path, variables: np.savez_compressed(path, **variables),
    "inside npz": lambda path, variables: np.savez(path, **variables),
    "npy": lambda path, variables: np.save(path, H),
    "csv": lambda path, variables: np.savetxt(path, H, delimiter=",", fmt="%.3g"),
}


@pytest.mark.parametrize("form", CHANNEL_WRITERS)
@given(edits=EDITS)
def test_channel_files(folder, form, edits):
    suffix = "mat" if form in MAT_WRITERS or form == "v4" else form[-3:]
    path = folder / f"channel.{suffix}"
    CHANNEL_WRITERS[form](path, {"h1": H, "h2": 2 * H})
    path.write_bytes((edited_inside if "inside" in form else edited)(path.read_bytes(), edits))
    with may_refuse(path):
        file = load_channels(h1=path, h2=path) if suffix in ("npy", "csv") else load_channels(path)
        assert all(np.isfinite(each).all() for each in vars(file.channels).values())


@pytest.mark.parametrize(
    ("name", "edit"), [("a.npz", edited), ("b.npz", edited_inside), ("c.mat", edited)]
)
@given(edits=EDITS)
def test_saved_designs(folder, name, edit, edits):
    path = folder / name
    save_design(path, twrelay.design(twrelay.Link([H, H], [H, H]), "none"))
    path.write_bytes(edit(path.read_bytes(), edits))
    with may_refuse(path):
        design = load_design(path)
        assert np.isfinite(design.ar).all()
        assert design.a1.shape[:-2] == np.shape(design.total_mse)


@given(edits=EDITS, data=st.data())
def test_configurations(folder, edits, data):
    path, text = folder / "link.toml", (ROOT / "examples/usrp_lab.toml").read_text()
    text = text.replace("# frequency", "streams = 2\npad = 16\nmethod = 'none'\nfrequency")
    lines = [line.split("#")[0] for line in text.splitlines()]
    if data.draw(st.booleans()):
        at = data.draw(st.sampled_from([i for i, line in enumerate(lines) if " = " in line]))
        value = json.dumps(data.draw(VALUES)).replace("Infinity", "inf").lower()
        value = data.draw(st.sampled_from([value, f"[{value}, {value}]"]))
        lines[at], edits = f"{lines[at].split('=')[0]}= {value}", []
    path.write_bytes(edited("\n".join(lines).encode(), edits))
    with may_refuse(path):
        config = load_config(path)
        for radio in config.radios.values():
            numbers = (*radio.rx_gain, *radio.tx_gain, radio.lo_offset, radio.master_clock_rate)
            assert all(abs(number) < 1e300 for number in numbers)


@given(data=st.data(), edits=EDITS)
def test_recordings(tmp_path_factory, data, edits):
    name, settings = tmp_path_factory.mktemp("recording") / "day", twrelay.OfdmSettings()
    facts = recording.traffic_facts(twrelay.Source(settings, 1, session=1))
    with closing(recording.RecordingWriter(name, settings, "source1", facts)) as writer:
        for seconds in (5, 7):
            writer.retime(seconds, 0.25)
            writer.write([np.full(100, 0.1, np.complex64)] * 2)
            labels = np.zeros((2, settings.payload_cells), np.uint8)
            writer.sent(0, seconds, Payload(PayloadHeader(2, 2, bytes(12)), labels))
    meta, sent = (recording.part(name, suffix) for suffix in (recording.META, recording.SENT))
    meta.write_bytes(damaged_json(meta.read_bytes(), data))
    sent.write_bytes(edited(sent.read_bytes(), edits))
    with may_refuse(name):
        replay = Replay(name, Job(), None)
        for _, payload in replay.recording.payloads():
            assert payload.labels.max(initial=0) < 1 << payload.header.bits_per_symbol
        replay.execute(lambda done, total: None)


@pytest.fixture(scope="module", params=[1, 2])
def sweep_and_checkpoint(folder, request):
    (folder / "checkpoint.json").unlink(missing_ok=True)
    if request.param == 1:
        flags = {"channels": 500, "snr": "10,20"}
        shutil.copy(ROOT / "tests/released/1/sweep/checkpoint.json", folder)
    else:
        flags = {"methods": "none", "snr": 10, "symbols": 8}
        save_chunks(folder, (0, 2), **flags)
    with opened(out=folder, **flags) as run:
        return flags, (folder / "checkpoint.json").read_bytes(), (run.done, run.rows())


@given(data=st.data())
def test_sweep_folders(folder, sweep_and_checkpoint, data):
    (flags, text, expected), path = sweep_and_checkpoint, folder / "checkpoint.json"
    path.write_bytes(damaged_json(text, data))
    with may_refuse(path), opened(out=folder, **flags) as run:
        stored, original = json.loads(path.read_bytes()), json.loads(text)
        if stored["version"] == 1 and repr(stored["settings"]) != repr(original["settings"]):
            # They have no checksum, so this is a sound checkpoint of other points.
            assert all(row in expected[1] for row in run.rows())
        else:
            assert (run.done, run.rows()) == expected


def test_a_first_checkpoint_that_lists_an_snr_twice_is_refused(tmp_path):
    stored = json.loads((ROOT / "tests/released/1/sweep/checkpoint.json").read_text())
    stored["settings"]["snr_db"] = [10.0, 10.0]
    (tmp_path / "checkpoint.json").write_text(json.dumps(stored))
    with pytest.raises(ValueError, match="listed twice"), opened(out=tmp_path, snr=10):
        pass


@given(data=st.data())
def test_the_runs_of_a_study_of_version_1(folder, data):
    text = min(ROOT.glob("tests/released/1/studies/runs/*")).read_bytes()
    (folder / "runs").mkdir(exist_ok=True)
    (path := folder / "runs/run.json").write_bytes(damaged_json(text, data))
    with may_refuse(path):
        (state,) = study_states(path.parent).values()
        (tally,) = state.early.values() or [state.tally]
        assert tally.kept["runs"] == [json.loads(text)["result"]]


def test_a_first_study_run_with_an_infinite_seed_is_refused(tmp_path):
    stored = json.loads(min(ROOT.glob("tests/released/1/studies/runs/*")).read_bytes())
    stored["run"]["scenario"]["seed"] = np.inf
    (tmp_path / "run.json").write_text(json.dumps(stored))
    with pytest.raises(ValueError, match=r"run\.json is damaged"):
        study_states(tmp_path)


@given(edits=EDITS, compressed=st.booleans())
def test_cells_and_structs(folder, edits, compressed):
    path, cells = folder / "nested.mat", np.empty(2, object)
    cells[:] = [{"csi": H, "note": "text"}, {"csi": 2 * H, "note": "more"}]
    savemat(path, {"run": {"packets": cells}}, do_compression=compressed)
    path.write_bytes(edited(path.read_bytes(), edits))
    with may_refuse(path):
        list_variables(path)
        specs = {"h1": "run.packets.csi[0]", "h2": "run.packets.csi[1]"}
        convert(path, specs, "rx,tx", None, folder / "out.npz")
        assert np.isfinite(load_channels(folder / "out.npz").channels.h2).all()
