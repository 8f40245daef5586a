"""The two files of a source."""

from os import PathLike
from pathlib import Path

from ...precoding.outputs import refuse_overlap
from .file_sink import file_sink
from .file_source import FileSource

FileName = str | PathLike[str] | None


class Files:
    """Making it checks both and raises ValueError; nothing is touched until `open`."""

    def __init__(self, send: FileName, receive: FileName) -> None:
        refuse_overlap([("sent", send)], [("the partner's file", receive)])
        self.source = FileSource(Path(send)) if send else None
        self.sink = file_sink(Path(receive)) if receive else None

    def open(self) -> None:
        """Claims them until they are closed. Raises FileConflict if another run has one."""
        for file in (self.source, self.sink):
            if file:
                file.open()

    def verify(self) -> None:
        """After a run, raises FileConflict unless they still hold what was sent and received."""
        for file in (self.source, self.sink):
            if file:
                file.verify()

    def whereabouts(self) -> list[str]:
        """Says so if an old file is still in the place of the received one."""
        return [note] if self.sink and (note := self.sink.whereabouts()) else []
