"""A file to send."""

import os
import zlib
from pathlib import Path
from typing import NoReturn

from ...common.outputs import naming
from .contents import Kind
from .held_file import FileConflict, HeldFile, MissingFile, UnfitFile, checksum, differs


def check_sendable(path: Path) -> int:
    """Returns its size, which goes ahead of its bytes. Raises UnfitFile."""
    name = f"{path}, the file to send,"
    if not path.exists():
        raise MissingFile(f"{name} does not exist")
    if not path.is_file():
        raise UnfitFile(f"{name} is not a regular file")
    try:
        with path.open("rb", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size
            last_bytes = len(os.pread(file.fileno(), 2, max(size - 1, 0)))
    except OSError as error:
        raise UnfitFile(f"{name} is not readable: {error.strerror}") from None
    if last_bytes != min(size, 1):
        raise UnfitFile(
            f"{name} does not hold the {size} bytes that it claims: it is being written, or made "
            "on demand as those in /proc are. Send a copy of it"
        )
    return size


class FileSource:
    """A `ByteSource` that raises FileConflict rather than mix two versions of the file."""

    kind: int = Kind.FILE

    def __init__(self, path: Path) -> None:
        check_sendable(path)
        self._name, self._file = path, HeldFile(path.absolute(), writing=False)
        self._file.note()
        self._file.close()
        self.size = self._file.size
        self.start()

    def __str__(self) -> str:
        return str(self._name)

    def open(self) -> None:
        self._file.open()

    def start(self) -> int:
        self._offset = self._crc = 0
        return self.size

    def read(self, limit: int) -> bytes:
        wanted = min(limit, self.size - self._offset)
        with naming(self._name):
            data = os.pread(self._file.open(), wanted, self._offset)
        self._offset, self._crc = self._offset + len(data), zlib.crc32(data, self._crc)
        changes = self._file.changes()  # after the read, so that it vouches for these bytes
        if len(data) < wanted:
            self._refuse("shrank")
        if changes & {"size", "time", "replaced"}:
            self._refuse()
        if "status" in changes:  # a new owner or mode, or new bytes under the old time
            self._file.note()
            if checksum(self._file.open(), self._offset) != self._crc:
                self._refuse()
        return data

    def verify(self) -> None:
        """After a run, reads again what was sent."""
        path = self._file.path
        if path.exists() and differs(path, self.size, self._offset, self._crc):
            self._refuse()

    def close(self) -> None:
        self._file.close()

    def _refuse(self, how: str = "changed") -> NoReturn:
        raise FileConflict(f"{self._name} {how} while it was being sent; send it again")
