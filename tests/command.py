"""Runs programs as a user would."""

import atexit
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parent.parent
TWRELAY = Path(sys.prefix) / "bin" / "twrelay"


def call(*command, timeout=150, **options):
    words = [str(word) for word in command]
    return subprocess.run(words, capture_output=True, text=True, timeout=timeout, **options)


def twrelay(*arguments, **options):
    return call(TWRELAY, *arguments, **options)


def twrelay_json(*arguments, **options):
    done = twrelay(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_bad_input(done, *causes):
    assert done.returncode == 2, done.stderr
    assert done.stdout == ""
    assert "Traceback" not in done.stderr
    for cause in causes:
        assert str(cause) in done.stderr


@functools.cache
def _stock_blocks():
    """GRC's cache of them. GRC itself takes seconds to read them, since it does without libyaml."""
    from gnuradio import gr

    loader, entries = getattr(yaml, "CSafeLoader", yaml.SafeLoader), {}
    for path in Path(gr.prefix(), "share/gnuradio/grc/blocks").rglob("*.yml"):
        data = yaml.load(path.read_bytes(), loader)
        entries[str(path)] = {"cached-at": int(time.time()), "data": data}
    return json.dumps({"version": gr.version(), "cache": entries})


def cache_stock_blocks(home):
    """A GRC that does not take this cache makes its own, and is only slower."""
    (folder := Path(home, ".cache/grc_gnuradio")).mkdir(parents=True)
    (folder / "cache_v2.json").write_text(_stock_blocks())


@functools.cache
def grc_home():
    """A home for this process's grcc."""
    home = tempfile.mkdtemp(prefix="twrelay-grc-")
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    cache_stock_blocks(home)
    return home


def compile_flowgraphs(flowgraphs, folder):
    """Returns the scripts that grcc makes of .grc files, by name."""
    blocks = Path(sys.prefix) / "share/gnuradio/grc/blocks"
    environment = os.environ | {"GRC_BLOCKS_PATH": str(blocks), "HOME": grc_home()}
    done = call(sys.executable, shutil.which("grcc"), "-o", folder, *flowgraphs, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return {script.stem: script for script in Path(folder).glob("*.py")}


def compile_flowgraph(flowgraph, folder):
    (script,) = compile_flowgraphs([flowgraph], folder).values()
    return script
