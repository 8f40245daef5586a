"""The files of a loopback, on either physical layer."""

from collections.abc import Sequence
from typing import Any

from ...protocol.packets.held_file import FileConflict
from ...protocol.source import Source


def claim(sources: Sequence[Source]) -> None:
    """Last of all checks, so that a refused run has touched no file."""
    try:
        for source in sources:
            source.files.open()
    except OSError:
        for source in sources:
            source.traffic.close()
        raise


def verify(sources: Sequence[Source]) -> str | None:
    """After the run: why the files on the disk are not those that crossed, if so."""
    try:
        for source in sources:
            source.files.verify()
    except FileConflict as conflict:
        return str(conflict)
    return None


def located(files: list[dict[str, Any]], sources: Sequence[Source]) -> list[dict[str, Any]]:
    """Adds to each file's report the `path` of what arrived, if anything was written."""
    sinks = (sources[2 - file["source"]].files.sink for file in files)
    paths = (sink and sink.arrived_at for sink in sinks)
    return [file | {"path": path and str(path)} for file, path in zip(files, paths, strict=True)]


def whereabouts(sources: Sequence[Source]) -> list[str]:
    return [note for source in sources for note in source.files.whereabouts()]
