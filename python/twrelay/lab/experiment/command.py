"""`twrelay.experiment()`, and what the command shares with it."""

import json
import platform
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import datetime, timezone
from os import PathLike
from pathlib import Path
from typing import Any

from ... import __version__
from ...common.atomic_write import replace_file
from ...common.notices import log, once_each, warn_all
from ...common.user_code import file_of
from ...experiments.engine.checkpoint import Checkpoint, locked_folder
from ...experiments.engine.tally import State, Tally
from ...experiments.engine.work import as_json, key_of
from ...experiments.pictures import check_format
from ...experiments.sweep import folder
from ...experiments.sweep.result import picture_names
from ...experiments.sweep.rows import Row
from ...precoding.methods import method_name
from ...protocol.frame.settings import NODES
from ..config import load_config
from ..fleet import Fleet
from .plan import Plan, Point
from .report import ExperimentResult, caveats, describe
from .rows import row_of
from .visit import Visitor

FORMAT, VERSION = "twrelay-experiment", 1
CONFIG_NAME, VERSIONS_NAME = "configuration.toml", "versions.json"


def experiment(
    config: str | PathLike[str], out: str | PathLike[str], format: str = "png"
) -> ExperimentResult:
    """Runs the [experiment] of a TOML file on its three radios, as `twrelay experiment` does.

    Bad input raises ValueError, and a node that dies RuntimeError. The same call resumes.
    """
    with once_each(), closing(command := ExperimentCommand(Path(config), Path(out), format)):
        command.start()
        command.execute()
        return command.result()


class ExperimentCommand:
    """Building it and `start` raise ValueError. It holds its folder and nodes until `close`."""

    def __init__(self, config: Path, out: Path, format: str) -> None:
        self.plan, self.out = Plan(load_config(config)), out
        plan, suffix = self.plan, check_format(format)
        self._pictures = {f"{k}.{suffix}": how for k, how in picture_names({"phy": "ofdm"}).items()}
        self.files = [
            folder.CSV_NAME,
            folder.JSON_NAME,
            *self._pictures,
            CONFIG_NAME,
            VERSIONS_NAME,
        ]
        inputs = [file_of("a method", plan.method(point)) for point in plan.points]
        # Writing its own copy of the configuration again loses nothing.
        if not (config.name == CONFIG_NAME and config.parent.resolve() == out.resolve()):
            inputs.append(("read as the configuration", config))
        folder.check_folder(out, [*self.files, *(f"{name}.log" for name in NODES)], inputs)
        self._nodes, self._advice = ExitStack(), list[str]()
        self._fleet: Fleet | None = None
        with ExitStack() as stack:
            stack.enter_context(locked_folder(out))
            self._checkpoint = self._open_checkpoint()
            stack.callback(self._nodes.close)
            self.close = stack.pop_all().close

    def _open_checkpoint(self) -> Checkpoint:
        checkpoint, here = Checkpoint(self.out), as_json(self.plan.fixed())
        if checkpoint.settings and checkpoint.settings.get("format") != FORMAT:
            raise checkpoint.refusal("is of a sweep or a study")
        if checkpoint.states:
            there, runs = checkpoint.settings.get("fixed"), checkpoint.settings.get("runs")
            if not (isinstance(there, dict) and isinstance(runs, list) and runs):
                raise checkpoint.refusal("is damaged in its settings")
            if changes := [
                f"{key}: {there.get(key, 'the default')} there, {here.get(key, 'the default')} here"
                for key in there | here
                if there.get(key) != here.get(key)
            ]:
                raise checkpoint.refusal(f"is of another experiment ({'; '.join(changes)})")
        else:
            checkpoint.settings = {"format": FORMAT, "phy": "radios", "fixed": here, "runs": []}
        return checkpoint

    def _state(self, point: Point) -> State:
        return self._checkpoint.states.get(key_of(point)) or State(as_json(point), __version__)

    @property
    def total(self) -> int:
        return self.plan.visits * len(self.plan.points)

    @property
    def done(self) -> int:
        return sum(min(self._state(each).merged, self.plan.visits) for each in self.plan.points)

    def start(self) -> None:
        """Opens the radios, unless all is measured. Nothing is sent yet."""
        if self.done == self.total:
            return
        plan, checkpoint = self.plan, self._checkpoint
        checkpoint.save()  # which shows that the logs are ours
        fleet = Fleet(plan.config, plan.mcs(plan.points[0]), probe=False, adapt=True, logs=self.out)
        self._fleet = self._nodes.enter_context(fleet)
        for name, facts in fleet.facts.items():
            plan.check_gains(name, facts["radio"])
            if facts["twrelay"] != __version__:
                self._advise(f"{name} has twrelay {facts['twrelay']}, and this is {__version__}")
        began = datetime.now(timezone.utc).isoformat(timespec="seconds")
        runner = {"began": began, "twrelay": __version__, "python": platform.python_version()}
        checkpoint.settings["runs"].append(runner | {name: fleet.facts[name] for name in NODES})

    def _advise(self, text: str) -> None:
        self._advice.append(text)
        log.warning(text)

    def execute(self, progress: Callable[[int, int], None] = lambda done, total: None) -> None:
        """Writes the tables of what is done however it ends, and the plots if that is all."""
        try:
            with self._nodes:
                progress(self.done, self.total)
                if self._fleet:
                    self._visit_all(Visitor(self.plan, self._fleet, self._advise), progress)
        finally:
            if self.done:
                self._write_tables()
        result = ExperimentResult(self.report())
        for name, how in self._pictures.items():
            result.save_plot(self.out / name, **how)

    def _visit_all(self, visitor: Visitor, progress: Callable[[int, int], None]) -> None:
        """The methods of one setting are kept together or not at all, so they share a channel."""
        plan, methods = self.plan, len(self.plan.vary.get("method", [None]))
        for turn in range(plan.visits):
            for first in range(0, len(plan.points), methods):
                points = [
                    p for p in plan.points[first : first + methods] if not self._state(p).has(turn)
                ]
                visits = []
                # Each goes first in its turn.
                for point in (points[(turn + i) % len(points)] for i in range(len(points))):
                    visits.append((point, visitor.visit(point)))
                    progress(self.done + len(visits), self.total)
                for point, visit in visits:
                    state = self._checkpoint.states[key_of(point)] = self._state(point)
                    state.add(turn, Tally(kept={"visits": [visit]}))
                if visits:
                    self._checkpoint.save()

    def _write_tables(self) -> None:
        self._checkpoint.save()
        versions = json.dumps(self._checkpoint.settings["runs"], indent=1)
        replace_file(self.out / VERSIONS_NAME, f"{versions}\n".encode())
        replace_file(self.out / CONFIG_NAME, self.plan.config.text.encode())
        folder.write_tables(self.out, self.report())

    def _label(self, point: Point) -> str:
        return str(point.get("method", method_name(self.plan.config.method)))

    def _rows(self) -> list[Row]:
        plan, rows = self.plan, []
        for point in plan.points:
            if visits := self._state(point).tally.kept.get("visits", [])[: plan.visits]:
                label = self._label(point)
                row = row_of(visits, label, plan.config.settings)
                rows.append(
                    {"label": label, "method": label}
                    | point
                    | {"mcs": point.get("mcs", row["mcs_used"] or plan.mcs(point))}
                    | row
                )
        return rows

    def report(self) -> dict[str, Any]:
        plan, rows, runs = self.plan, self._rows(), self._checkpoint.settings["runs"]
        boards = [runs[-1][name]["radio"]["board"] for name in NODES] if runs else []
        labels = list(dict.fromkeys(map(self._label, plan.points)))
        settings = {"phy": "ofdm", "labels": labels, "vary": plan.vary, "seconds": plan.seconds}
        return {
            "format": FORMAT,
            "version": VERSION,
            "complete": self.done == self.total,
            "conditions": describe(plan, boards),
            "settings": settings
            | {"visits": plan.visits, "sample_rate": plan.config.settings.sample_rate},
            "versions": runs,
            "rows": rows,
            "warnings": [*self._advice, *caveats(plan, rows)],
        }

    def result(self) -> ExperimentResult:
        result = ExperimentResult(self.report())
        warn_all(result.warnings)
        return result
