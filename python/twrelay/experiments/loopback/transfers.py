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
            source.files.reported = True
    except OSError:
        for source in sources:
            source.traffic.close()
        raise


def conflicts(sources: Sequence[Source]) -> dict[int, str]:
    """After the run: what has changed on the disk, by the number of the file's sender."""
    found: dict[int, str] = {}
    for index, source in enumerate(sources):
        for file in (source.files.source, sources[1 - index].files.sink):
            try:
                if file:
                    file.verify()
            except FileConflict as conflict:
                found.setdefault(index + 1, str(conflict))
    return found


def checked(
    files: list[dict[str, Any]], sources: Sequence[Source], changed: dict[int, str]
) -> list[dict[str, Any]]:
    """Adds to each file's report the `path` of what arrived, and whether it was `changed`."""
    reports = []
    for file in files:
        sink = sources[2 - file["source"]].files.sink
        path = str(sink.arrived_at) if sink and sink.arrived_at else None
        reports.append(file | {"path": path, "changed": file["source"] in changed})
        if "complete" in file and file["source"] in changed:
            reports[-1]["complete"] = False
    return reports


def whereabouts(sources: Sequence[Source]) -> list[str]:
    return [note for source in sources for note in source.files.whereabouts()]
