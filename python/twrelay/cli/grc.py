"""`twrelay grc`."""

import os
import shutil
import sys
from pathlib import Path
from typing import Optional

import typer

from . import terminal

_PACKAGE_ROOT = Path(__file__).resolve().parents[3]  # the folder that holds gnuradio/
_BLOCKS, _EXAMPLES = "share/gnuradio/grc/blocks", "share/gnuradio/examples/twrelay"


def grc(
    flowgraph: str = typer.Argument(
        "loopback_ofdm", metavar="[FILE]", help="A .grc file, or the name of an example."
    ),
    copies: Optional[Path] = typer.Option(
        None,
        metavar="DIR",
        help="Where examples are copied for editing; ~/.local/share/twrelay by default.",
    ),
    compile_to: Optional[Path] = typer.Option(
        None, "--compile", metavar="DIR", help="Only write its Python program into DIR, by grcc."
    ),
) -> None:
    """Open GNU Radio Companion, set up to find and run this installation's blocks."""
    with terminal.checking_input():
        prefix = _prefix()
        examples = {path.stem: path for path in sorted((prefix / _EXAMPLES).glob("*.grc"))}
        if flowgraph not in examples and not Path(flowgraph).is_file():
            raise ValueError(f"{flowgraph} is no file, nor an example: {', '.join(examples)}")
        file = examples.get(flowgraph, Path(flowgraph))
        tool = "grcc" if compile_to else "gnuradio-companion"
        if not (program := shutil.which(tool)):
            raise ValueError(f"{tool} is not on the PATH")
        flags = []
        if compile_to:
            compile_to.mkdir(parents=True, exist_ok=True)
            flags = ["-o", str(compile_to.absolute())]
        elif sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
            raise ValueError("GNU Radio Companion needs a display; over ssh, connect with -X")
        elif flowgraph in examples:
            data = Path(os.getenv("XDG_DATA_HOME") or Path.home() / ".local/share")
            file = _working_copy(file, copies or data / "twrelay")
        for name, folder in ("GRC_BLOCKS_PATH", prefix / _BLOCKS), ("PYTHONPATH", _PACKAGE_ROOT):
            os.environ[name] = os.pathsep.join(filter(None, (str(folder), os.getenv(name))))
        path = file.absolute()
        os.chdir(path.parent)  # a flowgraph runs there, so a TOML file beside it is found in both
        # GRC runs flowgraphs with the interpreter that runs it.
        os.execv(sys.executable, [sys.executable, program, *flags, str(path)])


def _prefix() -> Path:
    for folder in (*_PACKAGE_ROOT.parents, Path(sys.prefix)):
        if (folder / _EXAMPLES).is_dir():
            return folder
    raise ValueError(f"found no {_EXAMPLES} above {_PACKAGE_ROOT}; install again")


def _working_copy(example: Path, folder: Path) -> Path:
    """A copy follows the installed example until its user edits it."""
    from ..common.atomic_write import replace_file

    copy, original = folder / example.name, folder / ".originals" / example.name
    if copy.exists() and not (original.exists() and original.read_bytes() == copy.read_bytes()):
        print(f"Opening your edited {copy}; delete it to start afresh", file=sys.stderr)
        return copy
    original.parent.mkdir(parents=True, exist_ok=True)
    for target in copy, original:
        replace_file(target, example.read_bytes())
    return copy
