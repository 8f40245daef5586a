"""A source's files, against what other runs and programs do to them."""

import os
import tempfile
import threading
from pathlib import Path

import pytest
from gnuradio import twrelay
from gnuradio.twrelay.protocol.transport.file_sink import file_sink
from gnuradio.twrelay.protocol.transport.file_source import FileSource
from gnuradio.twrelay.protocol.transport.held_file import FileConflict
from hypothesis import given
from hypothesis import strategies as st


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def begun(path, size, data):
    sink = file_sink(path)
    sink.start(size)
    sink.write(data)
    return sink


@given(
    old=st.none() | st.binary(max_size=9),
    tries=st.lists(st.tuples(st.binary(max_size=9), st.integers(0, 12), st.booleans()), max_size=4),
)
def test_an_old_file_stays_until_a_whole_one_has_come(old, tries):
    """Each try is a file, how much of it arrives, and whether it pauses after each byte."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        if old is not None:
            path.write_bytes(old)
        sink, last_whole = file_sink(path), old
        for data, count, pauses in tries:
            sink.start(len(data))
            for byte in data[:count]:
                assert not last_whole or path.read_bytes() == last_whole
                sink.write(bytes([byte]))
                if pauses:
                    sink.close()
                    sink.open()
            last_whole = data if count >= len(data) else last_whole
            assert sink.arrived_at.read_bytes() == data[:count]
            assert path.read_bytes() == (last_whole or data[:count])
            assert len(contents(Path(folder))) == 1 + (sink.arrived_at != path)
            sink.verify()
        sink.close()


def test_making_a_source_touches_no_file(tmp_path):
    (tmp_path / "old").write_bytes(b"precious")
    for settings in twrelay.OfdmSettings(), twrelay.FlatSettings():
        twrelay.Source(settings, 1, receive=tmp_path / "old")
        twrelay.Source(settings, 1, receive=tmp_path / "new")
        with pytest.raises(ValueError, match="both sent and overwritten"):
            twrelay.Source(settings, 1, tmp_path / "old", tmp_path / "old")
    assert contents(tmp_path) == {"old": b"precious"}


def test_a_file_to_send_may_lose_its_name_and_a_missing_one_raises_what_open_would(tmp_path):
    (path := tmp_path / "a").write_bytes(b"abc")
    source = FileSource(path)
    path.unlink()
    assert source.read(9) == b"abc"
    for files in {"send": path}, {"receive": path / "b"}:
        with pytest.raises(FileNotFoundError):
            twrelay.Source(twrelay.OfdmSettings(), 1, **files)


def test_a_replacement_keeps_the_mode_and_the_link(tmp_path):
    (real := tmp_path / "real").write_bytes(b"old")
    real.chmod(0o600)
    (link := tmp_path / "link").symlink_to(real)
    begun(link, 4, b"ne").close()
    assert (tmp_path / "real.part").stat().st_mode & 0o777 == 0o600
    begun(link, 4, b"new!").close()
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o600
    assert contents(tmp_path) == {"real": b"new!", "link": b"new!"}


def test_a_file_with_a_drafts_name_is_left_alone(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    (tmp_path / "a.part").write_bytes(b"my")
    sink = begun(tmp_path / "a", 3, b"ne")
    assert sink.whereabouts().endswith("a.2.part")
    sink.write(b"w")
    sink.close()
    assert contents(tmp_path) == {"a": b"new", "a.part": b"my"}


def test_a_file_with_holes_replaces_nothing(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    sink = begun(tmp_path / "a", 4, b"n")
    sink.skip(2)
    sink.write(b"w")
    sink.close()
    assert contents(tmp_path) == {"a": b"old", "a.part": b"n\0\0w"}


def rewrite(path):
    status = path.stat()
    with path.open("r+b") as file:
        file.write(b"X")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns + 10**9))  # clocks are coarse


def replace(path):
    path.with_suffix(".new").write_bytes(path.read_bytes().upper())
    path.with_suffix(".new").replace(path)


def append(path):
    with path.open("ab") as file:
        file.write(b"more")


CHANGES = [rewrite, replace, append, lambda path: path.write_bytes(b"")]


@pytest.mark.parametrize("change", [*CHANGES, Path.unlink])
@pytest.mark.parametrize("victim", ["new", "old", "draft"])
@pytest.mark.parametrize("paused", [False, True])
def test_another_writer_is_noticed(tmp_path, change, victim, paused):
    if victim != "new":
        (tmp_path / "a").write_bytes(b"old")
    sink = begun(tmp_path / "a", 6, b"abc")
    if paused:
        sink.close()
    change(tmp_path / ("a.part" if victim == "draft" else "a"))
    with pytest.raises((FileConflict, FileNotFoundError), match=str(tmp_path)):
        sink.write(b"def")
    sink.close()


@pytest.mark.parametrize("old", [b"", b"old"])
def test_two_runs_cannot_share_a_file(tmp_path, old):
    (path := tmp_path / "a").write_bytes(old)
    first = begun(path, 6, b"abc")
    for other in file_sink, FileSource:
        with pytest.raises(FileConflict, match="in use by another run"):
            other(path).open()
    first.write(b"def")
    first.close()
    (sender := FileSource(path)).open()
    with pytest.raises(FileConflict, match="in use by another run"):
        file_sink(path).open()
    assert sender.read(9) == b"abcdef"
    sender.close()


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("read", [3, 6])
def test_a_change_under_the_sender_is_noticed(tmp_path, change, read):
    (path := tmp_path / "a").write_bytes(b"abcdef")
    source = FileSource(path)
    source.read(read)
    change(path)
    with pytest.raises(FileConflict, match="while it was being sent"):
        source.read(9)
    with pytest.raises(FileConflict, match="while it was being sent"):
        source.verify()
    source.close()


def test_new_bytes_under_the_old_time_are_noticed_but_a_new_mode_or_no_name_is_no_change(tmp_path):
    (path := tmp_path / "a").write_bytes(b"abcdef")
    status, deceived, undisturbed = path.stat(), FileSource(path), FileSource(path)
    deceived.read(3)
    undisturbed.open()
    while path.stat().st_ctime_ns == status.st_ctime_ns:
        path.write_bytes(b"ABCdef")
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(FileConflict):
        deceived.read(3)
    path.chmod(0o400)
    path.unlink()
    assert undisturbed.read(9) == b"ABCdef"
    deceived.close()
    undisturbed.close()


def test_a_pipe_gets_each_byte_once_although_the_partner_starts_again(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    got = []
    (reader := threading.Thread(target=lambda: got.append(path.read_bytes()))).start()
    sink = begun(path, 6, b"abcd")
    sink.close()
    sink.start(6)
    for piece in b"ab", b"cde", b"f":
        sink.write(piece)
    reader.join()
    assert got == [b"abcdef"]
    sink.start(6)
    with pytest.raises(FileConflict, match="cannot take back"):
        sink.write(b"ABCDEF")
