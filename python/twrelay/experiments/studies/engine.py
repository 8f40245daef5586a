"""Spreads a study's runs over the cores, and writes its table and plot."""

import json
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from ...common.atomic_write import replace_file, replacing
from ...common.checks import whole_number
from ...protocol.phy.ofdm.settings import OfdmSettings
from ..sweep.workers.local import usable_cores
from . import find_study
from .pool import MAX_WORKERS, measure_all
from .run import Result, Run, link_name
from .store import RunStore
from .study import QUICK_CHANNELS, Case, Row, Scope

FORMAT = "twrelay-study"
VERSION = 1
MAX_CHANNELS = 1000


class StudyRun:
    """Building it checks the arguments and raises ValueError; `execute` runs what `out` lacks."""

    def __init__(
        self,
        name: str,
        out: Path,
        channels: int | None = None,
        quick: bool = False,
        antennas: tuple[int, int] | None = None,
        streams: int | tuple[int, int] | None = None,
        workers: int | None = None,
    ) -> None:
        self._name, self._out, self.study = name, out, find_study(name)
        if channels is None:
            channels = QUICK_CHANNELS if quick else self.study.channels
        channels = whole_number("channels", channels, 1, MAX_CHANNELS)
        self._scope = Scope(channels, quick, antennas, streams)
        workers = min(usable_cores(), MAX_WORKERS) if workers is None else workers
        self._workers = whole_number("workers", workers, 1, MAX_WORKERS)
        self._cases = list(self.study.cases(self._scope))
        for case in self._cases:
            scenario = case.runs[0].scenario
            OfdmSettings(scenario.link_antennas(None), scenario.streams)
        self._store = RunStore(out)
        runs = {run.identity(): run for case in self._cases for run in case.baseline + case.runs}
        self._total = len(runs)
        self._missing = [run for run in runs.values() if self._store.load(run) is None]

    def execute(self, progress: Callable[[int, int], None]) -> dict[str, Any]:
        self._run_missing(progress)
        rows = [self._row(case) for case in self._cases]
        report = {
            "format": FORMAT,
            "version": VERSION,
            "study": self._name,
            "channels": self._scope.channels,
            "quick": self._scope.quick,
            "rows": rows,
        }
        files = [self._out / f"{self._name}.json"]
        replace_file(files[0], json.dumps(report, indent=1, allow_nan=False).encode())
        if self.study.draw:
            files.append(self._out / f"{self._name}.png")
            with replacing(files[1]) as file:
                self.study.draw(rows).savefig(file, format="png", dpi=110)
        return report | {"files": list(map(str, files))}

    def _row(self, case: Case) -> Row:
        results, baseline = self._results(case.runs), self._results(case.baseline)
        figures = self.study.summarise(results, baseline)
        return {"link": link_name(results[0]), **case.labels, **figures}

    def _results(self, runs: list[Run]) -> list[Result]:
        results = [result for run in runs if (result := self._store.load(run))]
        if len(results) < len(runs):
            raise RuntimeError(f"runs were deleted from {self._out} meanwhile")
        return results

    def _run_missing(self, progress: Callable[[int, int], None]) -> None:
        done = count(self._total - len(self._missing))

        def finished(run: Run, result: Result) -> None:
            self._store.save(run, result)
            progress(next(done), self._total)

        progress(next(done), self._total)
        measure_all(self._missing, self._workers, finished)
