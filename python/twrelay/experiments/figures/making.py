"""Runs the sweeps that the chosen figures need, and writes the figures and the claims."""

import json
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...common.atomic_write import replace_file
from ...common.checks import whole_number
from ..engine import checkpoint
from ..engine.run import Progress, Run
from ..engine.workers.where import Where
from ..pictures import check_format, save
from ..sweep.folder import write_tables
from ..sweep.run import SweepRun
from . import convergence
from .catalogue import CONVERGENCE, FIGURES, STUDIES, scaled
from .claims import Claim, check_claims
from .results import Results

FORMAT = "twrelay-figures"
VERSION = 1
_CLAIMS_NAME, _JSON_NAME = "claims.md", "figures.json"


class FigureRun:
    """Building it checks the input and raises ValueError. It holds its folder until `close`.

    With `names`, it makes only those figures, and leaves the files of the claims as they are.
    """

    def __init__(
        self,
        out: Path,
        names: Sequence[str] = (),
        quick: bool = False,
        scale: float = 1.0,
        seed: int = 0,
        picture_format: str = "png",
        recompute: bool = False,
    ) -> None:
        for name in set(names) - FIGURES.keys():
            raise ValueError(f"unknown figure {name!r}; the figures are {', '.join(FIGURES)}")
        self._out, self._is_whole, suffix = out, not names, check_format(picture_format)
        self._files = {name: f"{name}.{suffix}" for name in FIGURES if name in (names or FIGURES)}
        needed = {FIGURES[name] for name in names} or {*STUDIES, CONVERGENCE}
        channels = scaled(convergence.QUICK_CHANNELS if quick else convergence.CHANNELS, scale)
        self._rounds = convergence.Rounds(channels, whole_number("seed", seed, 0, 2**64 - 1))
        plans = {
            name: each.plan(quick, scale, seed) for name, each in STUDIES.items() if name in needed
        }
        _check_folder(out, [*self._files.values(), _CLAIMS_NAME, _JSON_NAME])
        # Named by the settings, so that a full run can follow a quick one into the same folder.
        self.data = data = out / "data" / f"{'quick' if quick else 'full'}-x{scale:g}-seed{seed}"
        with ExitStack() as stack:
            self._sweeps = {
                name: stack.enter_context(closing(SweepRun(plan, data / name, recompute)))
                for name, plan in plans.items()
            }
            self._runs: dict[str, Run] = dict(self._sweeps)
            if CONVERGENCE in needed:
                stack.enter_context(checkpoint.locked_folder(data / CONVERGENCE))
                stored = checkpoint.Checkpoint(data / CONVERGENCE)
                self._runs[CONVERGENCE] = Run([self._rounds], stored, recompute)
            self.close = stack.pop_all().close

    @property
    def resumes(self) -> bool:
        return any(run.done for run in self._runs.values())

    def execute(self, where: Where, progress: Progress) -> dict[str, Any]:
        from .drawing import draw

        runs = self._runs.values()
        total = sum(run.total for run in runs)
        for name, run in self._runs.items():
            run.execute(where, lambda *_: progress(sum(each.done for each in runs), total))
            if isinstance(run, SweepRun):
                write_tables(self.data / name, run.report())
        tally = self._runs[CONVERGENCE].tallies()[0] if CONVERGENCE in self._runs else None
        rounds = self._rounds.means(tally) if tally else None
        results = Results(rounds, {name: run.rows() for name, run in self._sweeps.items()})
        for name, file in self._files.items():
            save(draw(name, results), self._out / file)
        claims = check_claims(results)
        report = {
            "format": FORMAT,
            "version": VERSION,
            "figures": list(self._files.values()),
            "claims": [asdict(claim) for claim in claims],
            "convergence": rounds
            and {
                "snr_db": convergence.SNR_DB,
                "iterative": rounds.history.tolist(),
                "direct": rounds.direct.tolist(),
            },
            "warnings": [notice for run in runs for notice in run.notices],
        }
        if self._is_whole:
            replace_file(self._out / _CLAIMS_NAME, _markdown(claims).encode())
            replace_file(self._out / _JSON_NAME, json.dumps(report).encode())
        return report


def _check_folder(out: Path, names: list[str]) -> None:
    """A sweep, for one, also writes mse.png and ber.png."""
    if out.exists() and not out.is_dir():
        raise ValueError(f"{out} is not a folder")
    if not any(out.glob(f"data/*-seed*/*/{checkpoint.NAME}")):
        for name in names:
            if (out / name).exists():
                raise ValueError(
                    f"{out / name} would be overwritten, and no checkpoint under {out / 'data'} "
                    "shows that it is from this command; choose another folder"
                )


def _markdown(claims: list[Claim]) -> str:
    lines = ["| the paper's claim | holds | measured |", "|---|---|---|"]
    lines += [f"| {c.claim} | {'yes' if c.holds else '**no**'} | {c.measured} |" for c in claims]
    return "\n".join(lines) + "\n"
