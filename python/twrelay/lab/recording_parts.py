"""Finds the files of a recording, side by side or in a SigMF archive."""

import tarfile
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

SUFFIXES = META, DATA, SENT = ".sigmf-meta", ".sigmf-data", ".twrelay-sent"
ARCHIVE = ".sigmf"
_COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_MOST_MEMBERS = 1000


def part(name: Path, suffix: str) -> Path:
    """A file of the recording, which may be named with any of its suffixes or with none."""
    stem = name.with_suffix("") if name.suffix in SUFFIXES else name
    return stem.with_name(stem.name + suffix)


@dataclass(frozen=True)
class Extent:
    """A whole file, or a member of an archive, which is read where it lies."""

    path: Path
    offset: int
    size: int

    def open(self) -> BinaryIO:
        file = self.path.open("rb")
        file.seek(self.offset)
        return file


class Parts:
    """What an archive lacks may lie beside it: SigMF's own tools leave out what a source sent."""

    def __init__(self, name: Path) -> None:
        self._name, self._members = name, dict[str, Extent]()
        self._archive: Path | None = None
        self._stems = [name]
        if name.name.endswith(_COMPRESSED):
            raise ValueError(f"{name} is compressed: unpack it first")
        archive = name if name.suffix == ARCHIVE else part(name, ARCHIVE)
        if archive.is_file() and (archive == name or not part(name, META).exists()):
            self._archive, self._stems = archive, [archive.with_suffix("")]
            try:
                self._list(archive)
            except (tarfile.TarError, EOFError) as error:
                raise ValueError(f"{archive} is no whole SigMF archive: {error}") from None
        elif archive == name and not part(name, META).exists():
            raise ValueError(f"{name} does not exist")

    def _list(self, archive: Path) -> None:
        files = {}
        with tarfile.open(archive, "r:") as listing:
            for number, member in enumerate(listing):
                if number >= _MOST_MEMBERS:
                    raise ValueError(f"{archive} has over {_MOST_MEMBERS} members")
                hidden = Path(member.name).name.startswith("._")  # macOS adds these
                if member.isreg() and not (hidden or member.issparse()):
                    files[Path(member.name)] = Extent(archive, member.offset_data, member.size)
        metas = [path for path in files if path.suffix == META]
        if len(metas) != 1:
            raise ValueError(f"{archive} holds {len(metas)} recordings, and a replay takes one")
        wanted = {suffix: part(metas[0], suffix) for suffix in SUFFIXES}
        self._members = {suffix: files[path] for suffix, path in wanted.items() if path in files}
        self._stems.append(archive.with_name(metas[0].name))

    def paths(self) -> list[Path]:
        """All that belong to the recording, or would."""
        beside = [part(stem, suffix) for stem in self._stems for suffix in SUFFIXES]
        return [self._archive, *beside] if self._archive else beside

    def title(self) -> Path:
        """The file to name in an error about the metadata."""
        return self._archive or part(self._name, META)

    def find(self, suffix: str) -> Extent:
        if suffix in self._members:
            return self._members[suffix]
        paths = [part(stem, suffix) for stem in self._stems]
        path = next((path for path in paths if path.exists()), paths[0])
        if self._archive and not path.exists():
            raise ValueError(
                f"it lacks the recording's {suffix} file; add that with tar, or put it beside "
                f"the archive as {path}"
            )
        if path.exists() and not path.is_file():
            raise ValueError(f"{path} is not a regular file")
        return Extent(path, 0, path.stat().st_size)
