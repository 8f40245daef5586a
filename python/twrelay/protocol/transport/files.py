"""The two files of a source."""

from os import PathLike
from pathlib import Path

from ...common.outputs import refuse_overlap
from .file_sink import PipeSink, file_sink
from .file_source import FileSource

FileName = str | PathLike[str] | None


class Files:
    """Making it checks both and raises ValueError; nothing is touched until `open`."""

    def __init__(self, send: FileName, receive: FileName) -> None:
        refuse_overlap([("sent", send)], [("the partner's file", receive)])
        self.source = FileSource(Path(send)) if send else None
        self.sink = file_sink(Path(receive)) if receive else None
        self.reported = False  # whoever runs the source tells the user of `whereabouts`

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

    def held_up(self) -> str | None:
        """Says so if the source is waiting for a pipe's reader."""
        if isinstance(self.sink, PipeSink) and self.sink.waiting:
            return f"the program that reads {self.sink.path} has taken nothing"
        return None

    def whereabouts(self) -> list[str]:
        """Says so if an old file is still in the place of the received one."""
        return [note] if self.sink and (note := self.sink.whereabouts()) else []
