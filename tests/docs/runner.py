"""Runs the manual's examples: `python -m docs.runner` reads jobs and writes results, a line each.

Starting Python and loading the libraries takes longer than most examples. So this process loads
them once, and forks for each `twrelay` or `python` command, and for each page's Python blocks.
"""

import json
import multiprocessing
import os
import re
import runpy
import shlex
import shutil
import signal
import sys
import tempfile
import traceback
from importlib import import_module
from pathlib import Path

import numpy as np
from command import ROOT, TWRELAY
from gnuradio import twrelay
from gnuradio.twrelay import cli
from gnuradio.twrelay.lab.config import tables_of
from gnuradio.twrelay.lab.experiment.plan import Plan
from virtual_lab import write_config

from docs import shrinking
from docs.pages import RUN, blocks_of

PATIENCE_SECONDS = 120
_FORK = multiprocessing.get_context("fork")
_LOADED = "matplotlib.pyplot", "matplotlib.backends.backend_agg", "scipy.io", "rich.table"
_PROGRAM = r"(?:\./run|(?:\S*/)?twrelay)(?: |$)"
_OWN_DESIGN = """\
from gnuradio import twrelay


def precode(link, streams):
    return twrelay.design(link, "relay-direct", streams)
"""


class Failure(Exception):
    pass


def furnish(folder):
    """With what a clone has, and with stand-ins for the files that a reader would bring."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    for name in "README.md", "LICENSE":
        shutil.copy(ROOT / name, folder)
    (folder / ".venv").symlink_to(sys.prefix)
    for name in "lab.toml", "twrelay.toml":
        shutil.copy(ROOT / "examples/virtual_lab.toml", folder / name)
    rng = np.random.default_rng(0)
    for name in "photo.jpg", "notes.pdf":
        (folder / name).write_bytes(rng.bytes(10_000))
    h1, h2 = rng.normal(size=(2, 8, 1, 2, 2, 2)) @ [1, 1j] / np.sqrt(2)
    np.savez(folder / "measured.npz", h1=h1, h2=h2)
    (folder / "mine.py").write_text(_OWN_DESIGN)


def words_of(line):
    """None if it takes a shell to understand the line."""
    unquoted = re.sub(r"""'[^']*'|"[^"$]*"|\s#.*""", "", line)
    return None if re.search(r"[|&;<>$*`]", unquoted) else shlex.split(line, comments=True)


def twrelay_arguments(words):
    """None if it is another program."""
    if words == ["./run"]:
        return ["loopback", "--preset", "throughput"]
    return words[1:] if words and re.match(_PROGRAM, words[0]) else None


def _twrelay(arguments):
    sys.argv = [str(TWRELAY), *arguments]
    cli.main()


def _execute(line):
    words = words_of(line)
    if (arguments := twrelay_arguments(words)) is not None:
        _twrelay(arguments)
    elif words and re.fullmatch(r"(\S*/)?python3? \S+\.py", " ".join(words[:2])):
        sys.argv = words[1:]
        sys.path[0] = str(Path(words[1]).resolve().parent)
        runpy.run_path(words[1], run_name="__main__")
    else:
        os.execvp("bash", ["bash", "-eo", "pipefail", "-c", line])


def _parse(line):
    """Checks the flags of a `twrelay` command, and that a script which the line names exists."""
    for script in re.findall(r"(?<![\w/])(?:scripts|tests|examples)/[\w./-]+", line):
        assert (ROOT / script).exists(), f"there is no {script}"
    if found := re.search(rf"(?:^|\s)({_PROGRAM}[^|&;<>]*)", line):
        arguments = twrelay_arguments(shlex.split(found[1], comments=True))
        if arguments and arguments[0] != "test":
            shrinking.only_parse()
            _twrelay(arguments)


def _is_for_developers(line):
    """Such a command runs the tests themselves, or measures for minutes."""
    return re.match(r"(\w+=\S+ )*(\./run test|(\S*python )?scripts/)", line)


def _is_endless(line):
    return re.search(r"\b(air|node)\b", line) and not re.search("--(send|receive|seconds)", line)


class Child:
    """A fork of this process, with its output in a file."""

    def __init__(self, label, function, *arguments):
        self.label, self._log = label, tempfile.TemporaryFile("a+")  # noqa: SIM115
        self.process = _FORK.Process(target=self._run, args=(function, arguments))
        self.process.start()

    def _run(self, function, arguments):
        os.setpgid(0, 0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for stream in 1, 2:
            os.dup2(self._log.fileno(), stream)
        function(*arguments)

    def output(self):
        """Since the last call."""
        self._log.seek(0)
        text = self._log.read()
        self._log.truncate(0)
        return text

    def finish(self, *statuses):
        self.process.join(PATIENCE_SECONDS)
        if (ended := self.process.exitcode) not in (statuses or [0]):
            raise Failure(f"`{self.label}` ended with status {ended}:\n{self.output()[-3000:]}")
        return self.output()

    def kill(self):
        if self.process.is_alive():
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.join()


def _interpret(connection):
    """Runs Python blocks in one namespace, as a notebook does."""
    sys.modules["__main__"] = main = type(sys)("__main__")
    sys.path[0] = str(Path.cwd())
    while True:
        try:
            exec(connection.recv(), vars(main))
            fault = None
        except Exception:
            fault = traceback.format_exc()
        sys.stdout.flush()
        connection.send(fault)


class Session:
    """A reader who follows one page, in the working folder."""

    def __init__(self):
        self._children, self._python = [], None

    def close(self):
        for child in self._children:
            child.kill()

    def run(self, block):
        """Returns what it printed."""
        for name in block.noted("file"):
            Path(name).write_text(block.source)
        if block.excuses:
            return self._check(block)
        if block.language == "python":
            return self._run_python("\n".join([*block.noted("before"), block.source]))
        for line in block.noted("before"):
            self._start(line).finish()
        if block.language == "toml":
            return self._load(block.source)
        if block.noted("together"):
            return self._run_together(block.commands)
        statuses = [int(each) for each in re.findall(r"\d+", " ".join(block.noted("status")))]
        return "".join(self._start(line).finish(*statuses) for line in block.commands)

    def _check(self, block):
        if block.language == "python":
            compile(block.source, "the example", "exec")
        elif block.language == "toml":
            tables_of(block.source)
        else:
            for line in block.commands:
                self._start(line, _parse).finish()
        return ""

    def _start(self, line, function=_execute):
        self._children.append(Child(line, _parse if _is_for_developers(line) else function, line))
        return self._children[-1]

    def _run_together(self, lines):
        if not any(re.search(rf"{_PROGRAM}air", line) for line in lines):
            config = re.search(r"(?:--config|-c) (\S+)", " ".join(lines))
            lines = [*lines, f"twrelay air {config[1] if config else ''}"]
        children = [self._start(line) for line in lines]
        printed = [each.finish() for each in children if not _is_endless(each.label)]
        endless = [each for each in children if _is_endless(each.label)]
        for child in sorted(endless, key=lambda each: " air" in each.label):  # the air last
            child.process.terminate()
            printed.append(child.finish())
        return "".join(printed)

    def _run_python(self, code):
        if not self._python:
            self._connection, far_end = _FORK.Pipe()
            with far_end:
                self._python = Child("python", _interpret, far_end)
            self._children.append(self._python)
        self._connection.send(code)
        if not self._connection.poll(PATIENCE_SECONDS):
            raise Failure(f"it does not end:\n{self._python.output()[-3000:]}")
        if fault := self._connection.recv():
            raise Failure(self._python.output() + fault)
        return self._python.output()

    def _load(self, text):
        """A fragment is loaded as a change to the virtual lab's file."""
        tables, path = tables_of(text), Path("example.toml")
        if "frequency" in tables.get("link", {}):
            path.write_text(text)
        else:
            write_config(path, **{name: each for name, each in tables.items() if name != "version"})
        config = twrelay.load_config(path)
        if config.experiment:
            Plan(config)
        return ""


def follow(text, folder):
    """Returns what each block printed, and the first failure."""
    furnish(folder)
    os.chdir(folder)
    os.environ["TWRELAY_AIR_SOCKET"] = str(folder / "air.sock")
    session, printed, where = Session(), [], ""
    try:
        for block in blocks_of(text):
            where = f"the block at line {block.line}: "
            if block.language in RUN:
                printed.append(session.run(block))
            for name in block.noted("file") if block.language not in RUN else ():
                Path(name).write_text(block.source)
            for wanted in block.noted("prints"):
                if wanted not in printed[-1]:
                    raise Failure(f"it does not print {wanted!r}:\n{printed[-1][-3000:]}")
    except Exception as error:
        cause = error if isinstance(error, Failure) else traceback.format_exc()
        return {"printed": printed, "failure": f"{where}{cause}"}
    finally:
        session.close()
    return {"printed": printed, "failure": None}


def main():
    for name in _LOADED:
        import_module(name)
    shrinking.shrink()
    for line in sys.stdin:
        job = json.loads(line)
        print(json.dumps(follow(job["text"], Path(job["folder"]))), flush=True)


if __name__ == "__main__":
    main()
