"""A sweep's folder: which sweeps may share it, and its tables."""

import csv
import io
import json
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from ...common.atomic_write import replace_file
from ...common.outputs import Named, refuse_overlap
from ..engine import checkpoint
from ..pictures import FORMATS
from .result import PICTURES
from .rows import Row

CSV_NAME, JSON_NAME, PER_CHANNEL_NAME = "sweep.csv", "sweep.json", "per_channel.csv"
_MAY_GROW = ("labels", "snr_db", "vary", "per_channel", "method_file_digest")
_AXES_OF = {"antennas": {"source_antennas", "relay_antennas"}, "reciprocal": {"independent"}}
_AXES_OF["streams"] = {"antennas", *_AXES_OF["antennas"]}


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Named]) -> None:
    """Without a checkpoint, nothing shows that files of these names are a sweep's."""
    paths = [folder / name for name in names]
    refuse_overlap(inputs, [("the sweep", path) for path in (*paths, folder / checkpoint.NAME)])
    for path in () if (folder / checkpoint.NAME).exists() else filter(Path.exists, paths):
        raise ValueError(
            f"{path} would be overwritten, and no {checkpoint.NAME} shows that it is from this "
            "sweep; choose another folder"
        )


def older_files(folder: Path, written: Collection[str]) -> list[str]:
    """What an earlier sweep wrote there, and may no longer match the tables."""
    names = [PER_CHANNEL_NAME, *(f"{stem}.{suffix}" for stem in PICTURES for suffix in FORMATS)]
    return [name for name in names if name not in written and (folder / name).exists()]


def differences(there: dict[str, Any], here: dict[str, Any]) -> list[str]:
    """Between two sweeps' settings, apart from further methods and points."""
    varied = {*there.get("vary", ()), *here["vary"]}
    if here["phy"] == "ofdm":  # whose points keep each channel's result, and so can gain more
        varied.add("channels")

    def compare(old: dict[str, Any], new: dict[str, Any], owner: str = "") -> Iterator[str]:
        for name in new | old:
            before, now = old.get(name), new.get(name)
            if name == "curves":
                for label in old[name].keys() & new[name].keys():
                    yield from compare(old[name][label], new[name][label], f" of {label}")
            elif name == "options":
                yield from compare(old[name], new[name], owner)
            elif before != now and not {name, *_AXES_OF.get(name, ())} & {*_MAY_GROW, *varied}:
                before, now = ("the default" if each is None else each for each in (before, now))
                yield f"{name.replace('_', ' ')}{owner}: {before} there, {now} here"

    return list(compare({"phy": "flat"} | there, here)) if there else []


def write_tables(folder: Path, report: dict[str, Any]) -> None:
    rows, per_channel = report["rows"], report.get("per_channel")
    text = json.dumps(report, indent=None if per_channel else 1)
    replace_file(folder / JSON_NAME, f"{text}\n".encode())
    _write_csv(folder / CSV_NAME, rows)
    if per_channel:
        place = ["label", "snr_db", *report["settings"]["vary"]]
        lines = (
            {key: row[key] for key in place}
            | {"channel": number}
            | dict(zip(figures, values, strict=True))
            for row, figures in zip(rows, per_channel, strict=True)
            for number, values in enumerate(zip(*figures.values(), strict=True))
        )
        _write_csv(folder / PER_CHANNEL_NAME, lines)


def _write_csv(path: Path, rows: Iterable[Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    for number, row in enumerate(rows):
        if number == 0:
            writer.writerow(row)
        writer.writerow(map(_not_a_formula, row.values()))
    replace_file(path, text.getvalue().encode(errors="replace"))


def _not_a_formula(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
