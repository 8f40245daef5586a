"""The first promise: a program or flowgraph that was written against a release keeps working."""

import inspect
import re
import sys
from pathlib import Path

import pytest
import typer
import yaml
from command import ROOT, call, compile_flowgraphs, twrelay_json
from gnuradio import twrelay
from gnuradio.twrelay.cli.commands import app
from virtual_lab import Lab

RELEASE = Path(__file__).with_name("1")


def promised(pattern):
    """The groups of each line of the release's list that has this form."""
    found = re.findall(f"(?m)^{pattern}$", (RELEASE / "interface.txt").read_text())
    assert found
    return found


def test_every_python_name_and_argument_is_still_there():
    def parameters(name):
        return inspect.signature(getattr(twrelay, name)).parameters

    assert set(promised(r"python (\w+)")) <= set(twrelay.__all__)
    for name, keyword in promised(r"python (\w+)\((\w+)=\)"):
        assert keyword in parameters(name), name
    for name, place, argument in promised(r"python (\w+) argument (\d+) is (\w+)"):
        found = list(parameters(name).values())[int(place)]
        assert (found.name, found.kind) == (argument, found.POSITIONAL_OR_KEYWORD), name
    for name, member in promised(r"member (\w+)\.(\w+)"):
        owner = getattr(twrelay, name)
        assert hasattr(owner, member) or member in owner.__annotations__, name


def test_every_flag_is_still_there():
    commands = typer.main.get_command(app).commands
    for name, flag in promised(r"flag (\w+) (\S+)"):
        assert flag == "--help" or any(flag in each.opts for each in commands[name].params), name


def test_every_block_and_its_parameters_are_still_there():
    blocks = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]
    offered = {block["id"]: {each["id"] for each in block["parameters"]} for block in blocks}
    assert set(promised(r"block (\w+)")) <= offered.keys()
    for block, parameter in promised(r"block (\w+) (\w+)"):
        assert parameter in offered[block], block


def assert_has_the_promised_keys(report, command):
    for path in promised(rf"json `{command}` \.(\S+)"):
        value = report
        for key in path.replace("[]", ".0").split("."):
            value = value[int(key) if isinstance(value, list) else key]
    assert value is not report


@pytest.mark.parametrize(
    "command", sorted({*promised(r"json `(.+)` .*")} - {"air", "relay", "source1", "replay"})
)
def test_every_json_key_is_still_there(command, tmp_path):
    assert_has_the_promised_keys(twrelay_json(*command.split(), cwd=tmp_path), command)


def test_every_json_key_of_the_lab_is_still_there(release):
    assert_has_the_promised_keys(twrelay_json("replay", "source1"), "replay")
    with Lab(release) as lab:
        lab.config = release / "lab.toml"
        air = lab.air()
        flags = "--config", lab.config, "--seconds", 0.3, "--json"
        for name, node in [(name, lab.node(name, *flags)) for name in ("relay", "source1")]:
            assert_has_the_promised_keys(node.finish().json(), name)
        assert_has_the_promised_keys(air.stop().json(), "air")


@pytest.mark.parametrize(
    ("program", "printed"),
    [
        ("air", r"\d\d frames, 0 lost: Total-MSE 0\.\d"),
        ("block", r"\[1j, 2j\]"),
        ("design", r"0\.0\d+ 0\.\d"),
        ("flat", r"100 frames, 0 lost: Total-MSE 0\.\d"),
        ("packets", ""),  # it asserts
    ],
)
def test_the_manuals_programs_run(program, printed):
    done = call(sys.executable, RELEASE / f"program_{program}.py")
    assert done.returncode == 0, done.stderr
    assert re.search(printed, done.stdout)


def test_the_example_flowgraphs_compile_and_the_flat_one_runs(release):
    flowgraphs = sorted(release.glob("*.grc"))
    (release / "compiled").mkdir()
    scripts = compile_flowgraphs(flowgraphs, release / "compiled")
    assert sorted(scripts) == [path.stem for path in flowgraphs]
    done = call(sys.executable, scripts["loopback_flat"])
    assert done.returncode == 0, done.stderr
    assert "Total-MSE" in done.stdout
