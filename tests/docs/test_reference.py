"""The reference has every public name, block, flag and key."""

import json
import re
import sys
from dataclasses import fields

import pytest
import typer
from command import ROOT, call
from gnuradio import twrelay
from gnuradio.twrelay.cli.commands import app
from gnuradio.twrelay.experiments.bench.timing import Timing
from gnuradio.twrelay.lab import config
from gnuradio.twrelay.protocol import modulation
from gnuradio.twrelay.protocol.packets import codec

from docs.pages import fenced
from docs.reference import REFERENCE, assert_keys_are_described, sections_of, words_in_code


def test_the_generated_pages_are_up_to_date(tmp_path):
    done = call(sys.executable, ROOT / "scripts/make-reference", tmp_path)
    assert done.returncode == 0, done.stderr
    for name in "python.md", "blocks.md", "commands.md":
        fresh, kept = ((folder / name).read_text("utf-8") for folder in (tmp_path, REFERENCE))
        assert fresh == kept, "run .venv/bin/python scripts/make-reference"


def test_every_public_name_and_promised_member_is_described():
    sections = {
        key.split("`")[1]: text for key, text in sections_of("python.md", "###").items() if key
    }
    assert {*twrelay.__all__, *codec.__all__, *modulation.__all__} <= sections.keys()
    released = (ROOT / "tests/released/1/interface.txt").read_text()
    for owner, member in re.findall(r"(?m)^member (\w+)\.(\w+)$", released):
        if member not in ("start", "msg_connect", "one_way", "pdu_counters"):  # of a base class
            assert f"`{member}" in sections[owner], f"{owner}.{member}"


def test_every_flag_that_typer_offers_is_described():
    sections = sections_of("commands.md")
    for name, command in typer.main.get_command(app).commands.items():
        options = (each for each in command.params if not each.hidden)
        flags = {flag for each in options for flag in (*each.opts, *each.secondary_opts)}
        described = words_in_code(sections[f"twrelay {name}"])
        assert {flag for flag in flags if flag[0] == "-"} <= described, name


def test_every_key_of_the_toml_file_is_described():
    keys = {"version", *config._TABLES, *(key for each in config._TABLES.values() for key in each)}
    assert not keys - words_in_code((REFERENCE / "configuration.md").read_text())


# The tests of `figures`, `study` and `experiment` check the keys of the runs that they make.
@pytest.mark.parametrize(
    "command",
    [
        "design measured.npz --save best.npz",
        "convert measured.npz",
        "convert measured.npz --h1 h1 --h2 h2 --axes realisation,subcarrier,rx,tx --out new.npz",
        "sweep --snr 10 --per-channel",
        "sweep --snr 20 --phy ofdm --methods direct",
        "loopback --phy flat --send1 photo.jpg --out received",
        "loopback --radio b210 --path-loss 50 --agc --send1 photo.jpg --out received",
        "loopback --channel measured.npz --normalize",
        "soak --radio typical",
        "bench --list",
        "doctor",
    ],
)
def test_every_json_key_is_described(command, follow):
    (printed,) = follow(fenced("sh", f"twrelay {command} --json"))
    assert_keys_are_described(json.loads(re.search(r"(?m)^\{.*", printed)[0]), command.split()[0])


def test_every_json_key_of_a_benchmark_is_described():
    assert_keys_are_described(dict.fromkeys(each.name for each in fields(Timing)), "bench")


def test_every_json_key_of_the_lab_is_described(follow):
    lab = [
        "twrelay node source1 --test-pattern 1 --seconds 1.5 --record run --json",
        "twrelay node source2 --test-pattern 1 --seconds 1.5 --json",
        "twrelay node relay --json",
        "twrelay air --json",
    ]
    text = fenced("sh", "\n".join(lab), "together") + fenced("sh", "twrelay replay run --json")
    reports = re.findall(r"(?m)^\{.*", "".join(follow(text)))
    for report, command in zip(reports, ["node"] * 3 + ["air", "replay"], strict=True):
        assert_keys_are_described(json.loads(report), command)


def test_every_command_with_json_has_a_section():
    commands = typer.main.get_command(app).commands
    with_json = {name for name in commands if "as_json" in (p.name for p in commands[name].params)}
    assert {f"twrelay {name}" for name in with_json} <= sections_of("json.md").keys()
