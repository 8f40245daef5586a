"""The files of a loopback, on either physical layer."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ...protocol.source import Source
from ...protocol.transport.held_file import FileConflict


class Transfers:
    """Making it claims the files. Do that after all checks, so that a refused run touches none."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._files = [source.files for source in sources]
        self.conflicts: dict[int, str] = {}  # what changed on the disk, by the sender's number
        try:
            for files in self._files:
                files.open()
                files.reported = True
        except OSError:
            for source in sources:
                source.traffic.close()
            raise

    @contextmanager
    def verified(self) -> Iterator[None]:
        """Around a run: finds the `conflicts` when it ends, also by Ctrl-C."""
        try:
            yield
        except KeyboardInterrupt:
            self.conflicts = self._read_back()
            raise
        self.conflicts = self._read_back()

    def _read_back(self) -> dict[int, str]:
        found: dict[int, str] = {}
        for index, files in enumerate(self._files):
            for file in (files.source, self._files[1 - index].sink):
                try:
                    if file:
                        file.verify()
                except FileConflict as conflict:
                    found.setdefault(index + 1, str(conflict))
        return found

    def checked(self, files: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Adds to each file's report the `path` of what arrived, and whether it was `changed`."""
        reports = []
        for file in files:
            sink = self._files[2 - file["source"]].sink
            path = str(sink.arrived_at) if sink and sink.arrived_at else None
            changed = file["source"] in self.conflicts
            reports.append(file | {"path": path, "changed": changed})
            if changed and "complete" in file:
                reports[-1]["complete"] = False
        return reports

    def whereabouts(self) -> list[str]:
        return [note for files in self._files for note in files.whereabouts()]
