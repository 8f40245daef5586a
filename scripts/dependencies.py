"""Gives pip the dependencies, with NumPy held to the major version that GNU Radio was built with.

Left alone, pip brings NumPy 2 to a GNU Radio that cannot load it. Run alone, this prints the pin.
"""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).resolve().parent.parent


def numpy_pin() -> list[str]:
    """Asks the Python beneath any venv, since that one's NumPy came with GNU Radio."""
    command = [Path(sys.executable).resolve(), "-I", "-c", "import numpy; print(numpy.__version__)"]
    major = subprocess.run(command, capture_output=True, text=True).stdout.partition(".")[0]
    return [f"numpy=={major}.*"] if major.isdigit() else []


def _requirements(name: str) -> list[str]:
    lines = (line.partition("#")[0].strip() for line in (_ROOT / name).read_text().splitlines())
    return [line for line in lines if line]


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "dependencies": _requirements("requirements.txt") + numpy_pin(),
        "optional-dependencies": {"test": _requirements("requirements-test.txt")},
    }


def dynamic_wheel(settings: Mapping[str, Any]) -> dict[str, bool]:
    return {"dependencies": True}


if __name__ == "__main__":
    print(*numpy_pin())
