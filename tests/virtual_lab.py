"""Runs `twrelay air` and programs on its virtual USRPs, each in a network namespace of its own.

with Lab(tmp_path, source1={"rx_gain": 40}) as lab:
    lab.air()
    relay = lab.node("relay")
    relay.wait_for("source1 absent")
"""

import functools
import json
import os
import re
import signal
import subprocess
import time

import pytest
from command import ROOT, TWRELAY, call
from gnuradio.twrelay.lab.config import tomllib

PATIENCE_SECONDS = 150


@functools.cache
def isolation():
    """So that no discovery packet of UHD can leave, and no program outlives the tests."""
    for flags in "-rn", "-n":
        if call("unshare", flags, "true").returncode == 0:
            return ["unshare", flags, "setpriv", "--pdeathsig", "KILL"]
    return None


def isolated(*command):
    if not isolation():
        pytest.skip("this user may not make a network namespace")
    return [*isolation(), *map(str, command)]


def _pairs(table):
    for key, value in table.items():
        if isinstance(value, dict):
            yield f"{key} = {{ {', '.join(_pairs(value))} }}"
        elif value is not None:
            yield f"{key} = {json.dumps(value)}"


def write_tables(path, tables):
    lines = [f"version = {tables.pop('version', 1)}"]
    for name, entries in tables.items():
        lines += [f"[{name}]", *_pairs(entries)]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_config(path, **changes):
    """The example's configuration, with these tables merged into it. None takes a key out."""
    tables = tomllib.loads((ROOT / "examples/virtual_lab.toml").read_text())
    for name, entries in changes.items():
        tables[name] = tables.get(name, {}) | entries
    return write_tables(path, tables)


class Program:
    """Its output goes to files, so that it never waits for the test."""

    def __init__(self, command, stem, **options):
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".log")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(command, stdout=out, stderr=err, **options)

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    @property
    def returncode(self):
        return self.process.poll()

    def wait_until(self, condition):
        """Fails if the program ends first."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            alive = self.returncode is None and time.monotonic() < deadline
            if result := condition():
                return result
            assert alive, f"status {self.returncode}: {self.stderr[-3000:]}"
            time.sleep(0.05)

    def wait_for(self, pattern, *, fresh=False):
        """On standard error; with `fresh`, only in what comes from now on."""
        start = len(self.stderr) if fresh else 0
        return self.wait_until(lambda: re.search(pattern, self.stderr[start:]))

    def finish(self, status=0):
        self.wait_until(lambda: self.returncode is not None)
        assert self.returncode == status, f"status {self.returncode}: {self.stderr[-3000:]}"
        return self

    def stop(self, status=0):
        """As Ctrl-C does."""
        self.process.send_signal(signal.SIGTERM)
        return self.finish(status)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def json(self):
        return json.loads(self.stdout)


class Lab:
    """Programs run in `folder`, where `twrelay.toml` is the example with `changes`."""

    def __init__(self, folder, **changes):
        self.folder, self.programs = folder, []
        self.config = write_config(folder / "twrelay.toml", **changes)
        self.socket = folder / "air.sock"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for program in self.programs:
            program.kill()

    def start(self, *command, name="program", env=None):
        env = (env or os.environ) | {"TWRELAY_AIR_SOCKET": str(self.socket)}
        stem = self.folder / f"{len(self.programs)}_{name}"
        self.programs.append(Program(isolated(*command), stem, cwd=self.folder, env=env))
        return self.programs[-1]

    def twrelay(self, *arguments):
        return self.start(TWRELAY, *arguments, name=arguments[0])

    def air(self, *flags):
        """Without flags, its clock slows down as far as a loaded machine needs."""
        return self.twrelay("air", self.config, "--json", *(flags or ["--adapt"]))

    def node(self, role, *flags):
        return self.start(TWRELAY, "node", role, *flags, name=role)
