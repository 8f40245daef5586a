"""Writes a file so that a crash at any moment leaves either the old one or the new one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


def draft_beside(target: Path) -> Path:
    return target.with_name(f".twrelay-{secrets.token_hex(8)}.part")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    target = Path(os.path.realpath(path))
    draft = draft_beside(target)
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(target.stat().st_mode & 0o777)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def replace_file(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)
