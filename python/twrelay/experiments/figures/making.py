"""Runs the studies and writes the figures. Each study resumes from a checkpoint of its own."""

import io
import json
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...common.atomic_write import replace_file
from ..sweep import checkpoint, outputs
from ..sweep.engine import Progress, SweepRun
from . import convergence
from .catalogue import FIGURE_NAMES, STUDIES, scaled
from .claims import Claim, check_claims
from .results import Results

FORMAT = "twrelay-figures"
VERSION = 1
_CLAIMS_NAME, _JSON_NAME = "claims.md", "figures.json"


class FigureRun:
    """Building it checks the input and raises ValueError; `execute` does the work."""

    def __init__(
        self,
        out: Path,
        quick: bool = False,
        scale: float = 1.0,
        seed: int = 0,
        scheduler: str | None = None,
        workers: int | None = None,
    ) -> None:
        self._out, self._seed = out, seed
        self._channels = scaled(
            convergence.QUICK_CHANNELS if quick else convergence.CHANNELS, scale
        )
        sweeps = {name: study.sweep(quick, scale, seed) for name, study in STUDIES.items()}
        _check_folder(out)
        # Named by the settings, so that a full run can follow a quick one into the same folder.
        self.data = out / "data" / f"{'quick' if quick else 'full'}-x{scale:g}-seed{seed}"
        with ExitStack() as stack:
            self._runs = {
                name: stack.enter_context(
                    closing(
                        SweepRun(sweep, out=self.data / name, scheduler=scheduler, workers=workers)
                    )
                )
                for name, sweep in sweeps.items()
            }
            self.close = stack.pop_all().close

    @property
    def resumes(self) -> bool:
        return any(run.done for run in self._runs.values())

    def execute(self, progress: Progress) -> dict[str, Any]:
        runs = self._runs.values()
        total = sum(run.total for run in runs) + 1
        for name, run in self._runs.items():
            run.execute(lambda *_: progress(sum(each.done for each in runs), total))
            outputs.write_tables(self.data / name, run)
        results = Results(
            convergence.measure_convergence(self._channels, self._seed),
            {name: run.rows() for name, run in self._runs.items()},
        )
        claims = check_claims(results)
        report = {
            "format": FORMAT,
            "version": VERSION,
            "figures": self._draw(results),
            "claims": [asdict(claim) for claim in claims],
            "convergence": {
                "snr_db": convergence.SNR_DB,
                "iterative": results.convergence.history.tolist(),
                "direct": results.convergence.direct.tolist(),
            },
        }
        replace_file(self._out / _CLAIMS_NAME, _markdown(claims).encode())
        replace_file(self._out / _JSON_NAME, json.dumps(report).encode())
        progress(total, total)
        return report

    def _draw(self, results: Results) -> list[str]:
        from .drawing import draw_all

        for name, figure in zip(FIGURE_NAMES, draw_all(results), strict=True):
            picture = io.BytesIO()
            figure.savefig(picture, format="png", dpi=110)
            replace_file(self._out / name, picture.getvalue())
        return list(FIGURE_NAMES)


def _check_folder(out: Path) -> None:
    """A sweep, for one, also writes mse.png and ber.png."""
    if out.exists() and not out.is_dir():
        raise ValueError(f"{out} is not a folder")
    if not any(out.glob(f"data/*-seed*/*/{checkpoint.NAME}")):
        for name in (*FIGURE_NAMES, _CLAIMS_NAME, _JSON_NAME):
            if (out / name).exists():
                raise ValueError(
                    f"{out / name} would be overwritten, and no checkpoint under {out / 'data'} "
                    "shows that it is from this command; choose another folder"
                )


def _markdown(claims: list[Claim]) -> str:
    lines = ["| the paper's claim | holds | measured |", "|---|---|---|"]
    lines += [f"| {c.claim} | {'yes' if c.holds else '**no**'} | {c.measured} |" for c in claims]
    return "\n".join(lines) + "\n"
