"""Where a partner's file is written, so that nothing which was there is lost."""

import os
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import NoReturn

from ...common.outputs import Output, draft_name, naming
from .contents import Kind
from .held_file import FileConflict, HeldFile, MissingFile, UnfitFile, checksum, differs


def file_sink(path: Path) -> "FileSink | PipeSink":
    """Raises UnfitFile if nothing can be received there. It changes no file."""
    target = Path(os.path.realpath(path))
    is_descriptor = path.parent in (Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd"))
    if path.is_dir() or not (path.exists() or target.parent.is_dir()):
        error = UnfitFile if path.is_dir() else MissingFile
        raise error(f"{path} must be a file in a folder that exists")
    if path.exists() and not os.access(path, os.W_OK):
        raise UnfitFile(f"{path}, the file to receive, is read-only")
    if path.exists() and (is_descriptor or not path.is_file()):
        return PipeSink(path)
    if not (path.exists() and path.stat().st_size == 0) and not os.access(target.parent, os.W_OK):
        raise UnfitFile(f"{path} cannot be received, as its folder is read-only")
    return FileSink(target)


class FileSink:
    """A `ByteSink` into a regular file. What it writes is always a beginning of the partner's file.

    A new or empty file is written in place. An old one stays until its replacement is whole, and
    that grows beside it, as `draft`.
    """

    kind: int = Kind.FILE

    def __init__(self, path: Path) -> None:
        self.path = path
        self._target = self._output = HeldFile(path, writing=True)
        self._size = self._written = self._crc = 0
        self._begun = self._whole = self._has_holes = False

    @property
    def draft(self) -> Path | None:
        return None if self._output is self._target else self._output.path

    @property
    def arrived_at(self) -> Path | None:
        return self._output.path if self._begun else None

    def whereabouts(self) -> str | None:
        """For the user, unless `path` holds what has arrived."""
        if self.draft:
            return f"the old {self.path} stays, and what arrived is in {self.draft}"
        return f"the old {self.path} stays" if self._target.size and not self._begun else None

    def open(self) -> None:
        """Keeps other runs out until `close`."""
        if not self._whole:
            self._target.open()
            self._output.open()

    def start(self, parameter: int) -> None:
        if self._whole:  # it is now an old file like any other
            self.close()
            self._target = self._output = HeldFile(self.path, writing=True)
            self._begun = self._whole = False
        self._check(self._target)
        if self._target.size and not self._begun:
            self._output = HeldFile(self._new_draft(), writing=True)
        self._size, self._written, self._crc = parameter, 0, 0
        self._begun, self._has_holes = True, False
        self._resize(0)
        self.write(b"")  # which completes an empty file

    def reserve(self) -> None:
        """Gives the file its full length at once, for a sender whose last bytes may be lost."""
        if not self._whole:
            self._resize(self._size)

    def skip(self, lost: int) -> None:
        """Zeros stand for lost bytes. Such a file replaces no old one."""
        self._has_holes |= lost > 0
        self.write(bytes(lost))

    def write(self, data: bytes) -> None:
        if self._whole:
            return
        self._check(self._output)
        with naming(self._output.path):
            while data:
                done = os.pwrite(self._output.open(), data, self._written)
                self._written, self._crc = self._written + done, zlib.crc32(data[:done], self._crc)
                data = data[done:]
                self._output.note()
            if self._written == self._size and not self._has_holes:
                self._complete()

    def verify(self) -> None:
        """After a run, reads back what arrived."""
        output = self._output
        if self._begun and (
            not output.path.exists() or differs(output.path, output.size, self._written, self._crc)
        ):
            self._refuse(output)

    def close(self) -> None:
        if self._whole:
            self._remove_earlier_drafts()
        self._output.close()
        self._target.close()

    def _resize(self, size: int) -> None:
        self._check(self._output)
        with naming(self._output.path):
            os.ftruncate(self._output.open(), size)
        self._output.note()

    def _check(self, file: HeldFile) -> None:
        changes = file.changes()
        if changes & {"removed", "replaced", "size"}:
            self._refuse(file)
        # A network's file system may move the time by itself, so the bytes decide where they can.
        ours = file is self._output and self._begun
        if "time" in changes and ours and checksum(file.open(), self._written) != self._crc:
            self._refuse(file)
        if "time" in changes and not ours and file.size:
            self._refuse(file)

    def _refuse(self, file: HeldFile) -> NoReturn:
        raise FileConflict(f"another program changed or removed {file.path} during the run")

    def _complete(self) -> None:
        if self.draft:
            os.fsync(self._output.open())
            self._check(self._target)
            self._output.path.replace(self.path)
            self._target.close()
            self._target, self._output.path = self._output, self.path
            self._target.note()
        self._whole = True

    def _draft_names(self) -> Iterator[Path]:
        return (draft_name(self.path, number) for number in count(1))

    def _new_draft(self) -> Path:
        draft = next(name for name in self._draft_names() if not os.path.lexists(name))
        mode = self.path.stat().st_mode & 0o777
        draft.touch(mode, exist_ok=False)
        with suppress(OSError):  # FAT has no modes
            draft.chmod(mode)
        return draft

    def _remove_earlier_drafts(self) -> None:
        """Only those that hold nothing but a beginning of the whole file."""
        for draft in self._draft_names():
            if draft.is_symlink() or not draft.is_file():
                return
            with suppress(OSError), closing(HeldFile(draft, writing=True)) as held:
                crc = checksum(held.open(), held.size)
                if 0 < held.size <= self._size and crc == checksum(self._target.open(), held.size):
                    draft.unlink()


class PipeSink:
    """The same into a pipe or a device, which can take nothing back.

    When the partner starts its file again, the bytes that the pipe has had are only compared.
    """

    kind: int = Kind.FILE

    def __init__(self, path: Path) -> None:
        self.path = self.arrived_at = path
        self.waiting = False  # for the reader to take more
        self._pipe: Output | None = None
        self._size: int | None = None
        self._given = self._given_crc = 0  # by the pipe
        self._offset = self._crc = 0  # in the partner's present try

    def whereabouts(self) -> str | None:
        return None

    def open(self) -> None:
        """Waits for a named pipe's reader."""
        if self._given != self._size and (self._pipe is None or self._pipe.closed):
            self._pipe = Output(str(self.path), "a")

    def start(self, parameter: int) -> None:
        if self._given and parameter != self._size:
            self._refuse()
        self.open()
        self._size, self._offset, self._crc = parameter, 0, 0
        self.close()  # if the file is empty

    def reserve(self) -> None:
        pass

    def skip(self, lost: int) -> None:
        self.write(bytes(lost))

    def write(self, data: bytes) -> None:
        again, new = data[: self._given - self._offset], data[self._given - self._offset :]
        self._offset, self._crc = self._offset + len(again), zlib.crc32(again, self._crc)
        if self._offset == self._given and self._crc != self._given_crc:
            self._refuse()
        if new:
            self.open()
            assert self._pipe
            self.waiting = True
            self._pipe.write(new)
            self.waiting = False
            self._offset = self._given = self._given + len(new)
            self._crc = self._given_crc = zlib.crc32(new, self._crc)
            self.close()

    def verify(self) -> None:
        pass

    def close(self) -> None:
        """Only once the file is whole, since its reader takes this for the file's end."""
        if self._pipe and self._given == self._size:
            self._pipe.close()

    def _refuse(self) -> NoReturn:
        raise FileConflict(
            f"the partner has begun another file, or the first did not match its SHA-256, and "
            f"{self.path} cannot take back the {self._given} bytes of the first"
        )
