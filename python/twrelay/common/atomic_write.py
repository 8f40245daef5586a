"""Writes a file so that a crash at any moment leaves either the old one or the new one."""

import os
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .outputs import naming


def draft_beside(target: Path) -> Path:
    return target.with_name(f".twrelay-{secrets.token_hex(8)}.part")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    target = Path(os.path.realpath(path))
    draft = draft_beside(target)
    try:
        with naming(path):
            with draft.open("xb") as file:
                if target.exists():
                    draft.chmod(target.stat().st_mode & 0o777)
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def replace_file(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def replace_npz(path: Path, arrays: dict[str, NDArray[Any]]) -> None:
    """As `numpy.savez`, which on a full disk leaves its archive open, to fail again when freed."""
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array, allow_pickle=False)
