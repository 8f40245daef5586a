"""The module, installed outside the checkout, runs the loopback."""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy
import pytest
import typer
from command import ROOT, call, grc_home

pytestmark = pytest.mark.timeout(600)
SYSTEM_PYTHON = Path(sys.executable).resolve()
SAME_BUILD = {"CCACHE_BASEDIR": str(ROOT), "CXX": os.environ.get("CXX", "c++")}


@pytest.fixture
def build_folder():
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as folder:
        yield Path(folder)


def succeed(*command, **options):
    environment = os.environ | SAME_BUILD | options.pop("env", {})
    done = call(*command, timeout=550, env=environment, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def lend_dependencies(folder):
    """Neither install fetches any. These are for a Python that lacks them, as conda's may."""
    if not call(SYSTEM_PYTHON, "-c", "import typer, rich").returncode:
        return {}
    (folder / "lent").mkdir()
    for package in Path(typer.__file__).parents[1].iterdir():
        if package.name != "gnuradio":
            (folder / "lent" / package.name).symlink_to(package)
    return {"PYTHONPATH": str(folder / "lent")}


def check_installation(prefix):
    lent = lend_dependencies(prefix)
    command = (prefix / "bin/twrelay", "loopback", "--phy", "flat", "--frames", 10, "--json")
    result = json.loads(succeed(*command, cwd=prefix, env=lent))
    assert result["settled_mse"] < 0.8 * result["none_mse"]
    assert any(prefix.rglob("libtwrelay_uhd.so"))
    installed = {path.name for path in (prefix / "share/gnuradio/grc/blocks").iterdir()}
    assert installed == {path.name for path in (ROOT / "grc").iterdir()}
    home = {"HOME": grc_home()}
    succeed(prefix / "bin/twrelay", "grc", "--compile", prefix / "generated", env=home | lent)
    assert "twrelay.source_dashboard(" in (prefix / "generated/loopback_ofdm.py").read_text()


def test_cmake(build_folder, tmp_path):
    where = (f"-DCMAKE_INSTALL_PREFIX={tmp_path}", f"-DPython_EXECUTABLE={SYSTEM_PYTHON}")
    succeed("cmake", "-S", ROOT, "-B", build_folder, "-G", "Ninja", *where)
    succeed("ninja", "-C", build_folder, "install")
    check_installation(tmp_path)


def test_wheel(build_folder, tmp_path):
    pip, offline = (sys.executable, "-m", "pip"), ("--no-deps", "--no-build-isolation")
    settings = f"--config-settings=build-dir={build_folder}"
    succeed(*pip, "wheel", *offline, settings, "--wheel-dir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    venv = tmp_path / "venv"
    succeed(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", "--without-pip", venv)
    succeed(*pip, "--python", venv, "install", "--no-deps", wheel)
    check_installation(venv)
    assert any(venv.rglob("twrelay/py.typed"))
    needs = next(venv.rglob("gr_twrelay-*/METADATA")).read_text()
    assert f"Requires-Dist: numpy=={numpy.__version__[0]}.*" in needs
