import shutil
import tarfile
from pathlib import Path

import pytest


@pytest.fixture
def release(tmp_path, monkeypatch):
    """A copy of release 1's files, as the working folder."""
    shutil.copytree(Path(__file__).with_name("1"), tmp_path, dirs_exist_ok=True)
    with tarfile.open(tmp_path / "recording.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    monkeypatch.chdir(tmp_path)
    return tmp_path
