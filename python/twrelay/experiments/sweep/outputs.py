"""Writes a sweep's results into its folder."""

import csv
import io
import json
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import Any, Literal

from ...common.atomic_write import replace_file
from ...common.outputs import refuse_overlap
from ...common.user_code import file_of
from . import checkpoint
from .engine import SweepRun
from .plot import plot_rows
from .spec import Row, Sweep

FORMAT = "twrelay-sweep"
VERSION = 1
CSV_NAME, JSON_NAME = "sweep.csv", "sweep.json"
PLOT_NAMES: dict[Literal["total_mse", "ber"], str] = {"total_mse": "mse.png", "ber": "ber.png"}


def check_folder(folder: Path, sweep: Sweep) -> None:
    """Without a checkpoint, nothing shows that files of our names are this sweep's."""
    names = (CSV_NAME, JSON_NAME, *PLOT_NAMES.values())
    refuse_overlap(
        [
            ("read as channels", sweep.channel_file),
            *(file_of("a method", c.method) for c in sweep.curves),
        ],
        [("the sweep", folder / name) for name in (*names, checkpoint.NAME)],
    )
    if not (folder / checkpoint.NAME).exists():
        for name in names:
            if (folder / name).exists():
                raise ValueError(
                    f"{folder / name} would be overwritten, and no {checkpoint.NAME} shows that "
                    "it is from this sweep; choose another folder"
                )


def report(run: SweepRun) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "complete": run.done == run.total,
        "settings": run.plan.settings(),
        "rows": [asdict(row) for row in run.rows()],
    }


def write_tables(folder: Path, run: SweepRun) -> None:
    replace_file(folder / JSON_NAME, (json.dumps(report(run), indent=1) + "\n").encode())
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(each.name for each in fields(Row))
    writer.writerows(map(_not_a_formula, astuple(row)) for row in run.rows())
    replace_file(folder / CSV_NAME, text.getvalue().encode(errors="replace"))


def write_plots(folder: Path, rows: Sequence[Row], title: str) -> None:
    from matplotlib.figure import Figure

    for metric, name in PLOT_NAMES.items():
        figure = Figure(figsize=(6.4, 4.8), layout="constrained")
        figure.suptitle(textwrap.fill(title, 76), fontsize="medium", parse_math=False)
        plot_rows(figure.subplots(), rows, metric)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=150)
        replace_file(folder / name, picture.getvalue())


def _not_a_formula(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
