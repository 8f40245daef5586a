"""Runs a study's cases on the engine, and writes its table and plot."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...common.atomic_write import replace_file
from ...common.checks import whole_number
from ...protocol.phy.ofdm.settings import OfdmSettings
from ..engine.checkpoint import Checkpoint, locked_folder
from ..engine.run import Run
from ..engine.version1 import study_states
from ..engine.work import key_of
from ..loopback.runs import MAX_CHANNELS, Loopbacks, Report, protocol_of
from ..pictures import check_format, save
from . import find_study
from .study import QUICK_CHANNELS, Scope
from .summaries import link_name

FORMAT = "twrelay-study"
VERSION = 1


class StudyRun(Run):
    """Building it checks the arguments and raises ValueError. It holds its folder until `close`.

    `link` has the `antennas`, `streams` and `numerology` of a `Scope`.
    """

    def __init__(
        self,
        name: str,
        out: Path,
        channels: int | None = None,
        quick: bool = False,
        picture_format: str = "png",
        recompute: bool = False,
        **link: Any,
    ) -> None:
        self._name, self._out, self.study = name, out, find_study(name)
        self._format = check_format(picture_format)
        if channels is None:
            channels = QUICK_CHANNELS if quick else self.study.channels
        self._scope = Scope(whole_number("channels", channels, 1, MAX_CHANNELS), quick, **link)
        self._cases = list(self.study.cases(self._scope))
        points = [point for case in self._cases for point in case.runs + case.baseline]
        for point in points:
            scenario = point.scenario
            OfdmSettings(scenario.link_antennas(None), scenario.streams, **scenario.numerology)
        if out.exists() and not out.is_dir():
            raise ValueError(f"{out} is not a folder")
        with ExitStack() as stack:
            stack.enter_context(locked_folder(out / "data" / name))
            checkpoint = Checkpoint(out / "data" / name)
            older = study_states(out / "runs")
            for key in older.keys() & {key_of(point.identity()) for point in points}:
                checkpoint.states.setdefault(key, older[key])
            super().__init__(points, checkpoint, recompute)
            self.close = stack.pop_all().close

    def write(self) -> dict[str, Any]:
        """Once it is done. Returns the report."""
        tallies, rows = iter(self.tallies()), []

        def reports(points: list[Loopbacks]) -> list[Report]:
            return [report for point in points for report in point.reports(next(tallies))]

        for case in self._cases:
            results, baseline = reports(case.runs), reports(case.baseline)
            figures = self.study.summarise(results, baseline)
            link = {"link": link_name(results[0]), "protocol": protocol_of(results)}
            rows.append({**link, **case.labels, **figures})
        report = {
            "format": FORMAT,
            "version": VERSION,
            "study": self._name,
            "channels": self._scope.channels,
            "quick": self._scope.quick,
            **self._scope.numerology,
            "rows": rows,
            "warnings": self.notices,
        }
        files = [self._out / f"{self._name}.json"]
        replace_file(files[0], json.dumps(report, indent=1, allow_nan=False).encode())
        if self.study.draw:
            files.append(self._out / f"{self._name}.{self._format}")
            save(self.study.draw(rows), files[1])
        return report | {"files": list(map(str, files))}
