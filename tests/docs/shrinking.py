"""Makes the manual's long commands small, on the command line and in Python alike.

Each function gets the flags that an example gave, and returns those to use in their place.
"""

import functools
import os
import pickle
from pathlib import Path

from gnuradio import twrelay
from gnuradio.twrelay.cli.commands import app
from gnuradio.twrelay.experiments.bench import chosen_benchmarks
from gnuradio.twrelay.experiments.engine.work import run_pickled
from gnuradio.twrelay.experiments.engine.workers import where
from gnuradio.twrelay.experiments.flags import named_values, parse_values
from gnuradio.twrelay.experiments.studies import find_study
from gnuradio.twrelay.lab.config import tables_of
from virtual_lab import write_tables

FRAMES = 30  # a link is up after about 15


def _at_most(flags, **limits):
    return {name: min(flags.get(name) or limit, limit) for name, limit in limits.items()}


def _ends(values):
    """The first and the last of an axis."""
    return list(values[:: max(len(values) - 1, 1)])


def _loopback(flags):
    has_files = flags.get("send1") or flags.get("send2")
    return {} if has_files else _at_most(flags, frames=FRAMES)


def _sweep(flags):
    is_link = flags.get("phy") == "ofdm"
    axes = named_values("--vary", flags.get("vary"), "")
    if "snr" not in axes:
        axes["snr"] = "0:30:5" if flags.get("snr") is None else flags["snr"]
    axes = {name: parse_values(name, values, words=True) for name, values in axes.items()}
    axes = {name: values[-1:] if is_link else _ends(values) for name, values in axes.items()}
    sizes = _at_most(flags, channels=1, frames=FRAMES) if is_link else _at_most(flags, channels=4)
    return sizes | {"snr": None, "vary": axes}


def _experiment(flags):
    """A copy of the file, with two points."""
    path = Path(flags["config"])
    tables = tables_of(path.read_text())
    vary = tables.get("experiment", {}).get("vary", {})
    vary = {key: _ends(each) if key == "method" else each[-1:] for key, each in vary.items()}
    tables["experiment"] = {"seconds": 0.1, "visits": 1, "vary": vary}
    return {"config": write_tables(path.with_stem(f"small_{path.stem}"), tables)}


def _replay(flags):
    """An estimator in NumPy is slow, so it gets the recording's first half."""
    if flags["estimator"]:
        data = Path(f"{flags['recording']}.sigmf-data")
        os.truncate(data, data.stat().st_size // 2)
    return {}


SMALLER = {
    "loopback": _loopback,
    "sweep": _sweep,
    "experiment": _experiment,
    "replay": _replay,
    "figures": lambda flags: {
        "names": (flags["names"] or ["mse"])[:1],
        "quick": True,
        "scale": 1e-3,
    },
    "soak": lambda flags: _at_most(flags, frames=2 * FRAMES),
    "doctor": lambda flags: _at_most(flags, seconds=1),
    "node": lambda flags: _at_most(flags, seconds=2) if flags["seconds"] else {},
    "air": lambda flags: {"adapt": True},  # for a loaded machine
}

# These take seconds at their smallest, so only their flags and names are checked.
# tests/cli/test_study.py and tests/cli/test_bench.py run them.
ONLY_CHECKED = {
    "study": lambda flags: find_study(flags["name"]),
    "bench": lambda flags: chosen_benchmarks(flags["names"] or []),
}


class _NoProcesses:
    """Workers that save a process's start by running each task where it is submitted."""

    def __init__(self, count):
        self._outcomes = []

    def has_room(self):
        return not self._outcomes

    def submit(self, key, task):
        self._outcomes.append((key, run_pickled(str(task), pickle.dumps(task))))

    def collect(self, timeout):
        outcomes, self._outcomes = self._outcomes, []
        return outcomes

    def close(self):
        pass


def _small(name, function):
    @functools.wraps(function)
    def small(*arguments, **flags):
        flags |= dict(zip(function.__code__.co_varnames, arguments, strict=False))
        if name in ONLY_CHECKED and not flags.get("list_only"):
            ONLY_CHECKED[name](flags)
            return None
        if name == "grc" and not flags["compile_to"]:  # tests/examples/test_editor.py opens it
            os.environ["DISPLAY"], os.execv = "none", lambda *_: None
        return function(**flags | SMALLER.get(name, lambda flags: {})(flags))

    return small


def shrink():
    """For the rest of this process."""
    where.LocalWorkers = _NoProcesses
    for command in app.registered_commands:
        command.callback = _small(command.callback.__name__, command.callback)
    for name in SMALLER.keys() & set(twrelay.__all__):
        setattr(twrelay, name, _small(name, getattr(twrelay, name)))


def only_parse():
    """From now on, a command ends once its flags are parsed."""
    for command in app.registered_commands:
        command.callback = functools.wraps(command.callback)(lambda **flags: None)
