"""A regular file that one run reads or writes, and that others must leave alone meanwhile."""

import fcntl
import os
import zlib
from io import FileIO
from pathlib import Path

_CHUNK = 1 << 20


class UnfitFile(ValueError, OSError):
    """It cannot be sent or received. Callers may catch that as bad input or as an OSError."""


class MissingFile(UnfitFile, FileNotFoundError):
    pass


class FileConflict(OSError):
    """Another run or program has the file, or has changed it."""


class HeldFile:
    """Our own runs respect its lock. What other programs do shows in the file's status.

    It can be closed and opened again, since GNU Radio's `lock()` stops and starts every block.
    """

    def __init__(self, path: Path, writing: bool) -> None:
        self.path, self._writing = path, writing
        self._file: FileIO | None = None
        self._locked = False
        self._noted: os.stat_result | None = None

    def __del__(self) -> None:
        if self._file:
            self._file.close()

    def open(self) -> int:
        """Returns the descriptor. A file to write is made if need be, but never emptied."""
        if self._file is None or self._file.closed:
            flags = os.O_RDWR | (0 if self._noted else os.O_CREAT) if self._writing else os.O_RDONLY
            self._file, self._locked = FileIO(os.open(self.path, flags, 0o666)), False
        if not self._locked:
            self._lock(fcntl.LOCK_EX if self._writing else fcntl.LOCK_SH)
            self._locked, self._noted = True, self._noted or os.fstat(self._file.fileno())
        return self._file.fileno()

    def close(self) -> None:
        """A file to read is only unlocked, since it may lose its name before it is read."""
        if self._file and self._writing:
            self._file.close()
        elif self._file and not self._file.closed:
            self._lock(fcntl.LOCK_UN)
        self._locked = False

    def _lock(self, kind: int) -> None:
        assert self._file
        try:
            fcntl.flock(self._file, kind | fcntl.LOCK_NB)
        except BlockingIOError:
            use = "sends or receives" if self._writing else "receives"
            raise FileConflict(f"{self.path} is in use by another run, which {use} it") from None
        except OSError:  # some network file systems have no locks
            pass

    @property
    def size(self) -> int:
        """As last noted."""
        return self._noted.st_size if self._noted else 0

    def note(self) -> None:
        """Takes the file's present status as the right one."""
        self._noted = os.fstat(self.open())

    def changes(self) -> set[str]:
        """Since it was noted: any of "removed", "replaced", "size", "time" and "status"."""
        now = os.fstat(self.open())
        noted = self._noted or now
        found = {
            "size": now.st_size != noted.st_size,
            "time": now.st_mtime_ns != noted.st_mtime_ns,
            "status": now.st_ctime_ns != noted.st_ctime_ns,
        }
        try:
            found["replaced"] = not os.path.samestat(self.path.stat(), noted)
        except FileNotFoundError:
            found["removed"] = True
        return {name for name, changed in found.items() if changed}


def checksum(descriptor: int, count: int) -> int:
    """The CRC-32 of a file's first `count` bytes, or of all if it has fewer."""
    crc = 0
    for offset in range(0, count, _CHUNK):
        crc = zlib.crc32(os.pread(descriptor, min(_CHUNK, count - offset), offset), crc)
    return crc


def differs(path: Path, size: int, count: int, crc: int) -> bool:
    """Whether the file now at `path` has another size, or another CRC of `count` bytes."""
    with path.open("rb") as file:
        return file.seek(0, os.SEEK_END) != size or checksum(file.fileno(), count) != crc
