"""The scripts behind `./run`, and what CMake decides before it compiles."""

import os
import re
import sys
from pathlib import Path

import pytest
from command import ROOT, call


def run_steps(lines, folder):
    script = f'set -euo pipefail; source "$0"; log=setup.log\n{lines}'
    return call("bash", "-c", script, ROOT / "scripts/steps.bash", cwd=folder)


def test_a_step_shows_its_title_and_keeps_the_rest_in_the_log(tmp_path):
    lines = """
        step Fetching seq 1000
        quiet_step Idle echo "no work to do"
        quiet_step Compiling printf '[1/2] Building a\\nNote: no virtual USRP\\n'
    """
    done = run_steps(lines, tmp_path)
    assert (done.returncode, done.stdout) == (0, "Fetching\nCompiling\nNote: no virtual USRP\n")
    assert "\n1000\n" in (tmp_path / "setup.log").read_text()


def test_a_step_that_fails_shows_the_end_of_the_log_and_ends_the_set_up(tmp_path):
    lines = "fetch() { seq 1000; false; echo unreached; }; step Fetching fetch; echo unreached"
    done = run_steps(lines, tmp_path)
    assert done.returncode == 1
    assert "Fetching failed. This is the end of setup.log" in done.stdout
    assert done.stdout.split()[-30:] == [str(number) for number in range(971, 1001)]


def test_a_warning_stops_no_build_but_is_kept_for_the_checks(tmp_path):
    compiler = ROOT / "scripts/compile", os.getenv("CXX", "c++"), "-Wall", "-c", "a.cc", "-o", "a.o"
    for source, warns in ("void f() { int unused; }", True), ("void f() {}", False):
        (tmp_path / "a.cc").write_text(source)
        assert call(*compiler, cwd=tmp_path).returncode == 0
        assert ("unused" in (tmp_path / "a.o.warnings").read_text()) == warns


def test_pip_is_held_to_the_numpy_that_came_with_gnu_radio():
    beneath = Path(sys.executable).resolve(), "-I", "-c"
    done = call(*beneath, "import gnuradio.gr, numpy; print(numpy.__version__[0])")
    if done.returncode:
        pytest.skip("this GNU Radio is found only through PYTHONPATH")
    pin = call(sys.executable, ROOT / "scripts/dependencies.py").stdout
    assert pin == f"numpy=={done.stdout.strip()}.*\n"


def test_cmake_installs_where_python_looks_and_goes_on_without_a_uhd_that_does_not_fit(tmp_path):
    (uhd := tmp_path / "future/uhd").mkdir(parents=True)
    (uhd / "exception.hpp").write_text("#include <this UHD has changed>")
    (uhd / "UHDConfig.cmake").write_text(
        f"set(UHD_VERSION 9.0)\nset(UHD_INCLUDE_DIRS {uhd.parent})"
    )
    venv, build = tmp_path / "venv", tmp_path / "build"
    call(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", venv)
    flags = f"-DUHD_DIR={uhd}", f"-DPython_EXECUTABLE={venv}/bin/python"
    done = call("cmake", "-S", ROOT, "-B", build, "-G", "Ninja", *flags)
    assert done.returncode == 0, done.stderr
    assert "no virtual USRP: it does not compile against UHD 9.0" in " ".join(done.stderr.split())
    assert "twrelay_uhd" not in (build / "build.ninja").read_text()
    assert "Note: there is no virtual USRP" in (build / "lib/uhd/cmake_install.cmake").read_text()

    steps = (build / "cmake_install.cmake").read_text()
    assert f'set(CMAKE_INSTALL_PREFIX "{venv}")' in steps
    folder = re.search(r'PREFIX}/(\S+)/gnuradio" TYPE DIRECTORY', steps)[1]
    assert str(venv / folder) in call(venv / "bin/python", "-m", "site").stdout
