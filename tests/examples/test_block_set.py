"""The examples that wire, watch and replace the blocks."""

import os
import re
import sys

import pytest
import yaml
from command import ROOT, call
from screen import driver_command, seen_by_driver, virtual_screen


def seen_in(examples, name, folder):
    with virtual_screen(folder) as environment:
        done = call(*driver_command(examples[name], name), env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return seen_by_driver(done.stdout)


def test_the_papers_model_measures_what_design_predicts_as_its_controls_move(examples, tmp_path):
    flowgraph = yaml.safe_load((ROOT / "examples/paper_model.grc").read_text())
    ours = {block["id"][8:] for block in flowgraph["blocks"] if block["id"].startswith("twrelay_")}
    five = {"source_precoder", "relay_matrix", "echo_canceller", "mmse_decoder", "controller"}
    assert ours == five | {"csi_source", "flat_settings"}

    noise, predicted, measured = zip(*seen_in(examples, "paper_model", tmp_path), strict=True)
    assert noise == pytest.approx([0.01, 0.1, 0.1, 10**-2.5])
    assert predicted[3] < predicted[0] < predicted[1] < predicted[2]
    assert measured == pytest.approx(predicted, rel=0.03)


def test_the_opened_link_plots_its_matrices_and_follows_its_chooser(examples, tmp_path):
    seen = seen_in(examples, "ofdm_opened", tmp_path)
    assert {"direct", "none"} <= seen["share"].keys()
    assert seen["wrong"] == 0


def test_an_embedded_decoder_delivers_as_much_as_ours(examples):
    done = call(sys.executable, examples["own_decoder"])
    assert (done.returncode, done.stderr) == (0, "")
    with_own, with_ours = map(int, re.findall(r"received (\d+) bytes, 0 wrong", done.stdout))
    assert with_own > 0.9 * with_ours > 200_000


def test_five_megabytes_cross_each_way_in_the_memory_of_a_fifth(examples, tmp_path, rng):
    def peak_megabytes(size):
        for name in "ab":
            (tmp_path / name).write_bytes(rng.bytes(size))
        program = examples["byte_stream"], "--send1", "a", "--send2", "b"
        environment = os.environ | {"PYTHONMALLOC": "malloc"}
        watcher = sys.executable, ROOT / "tests/heap_peak.py"
        done = call(*watcher, *program, cwd=tmp_path, env=environment)
        assert "Both streams are across" in done.stdout, done.stderr
        for sent, received in ("a", "at_source2.bin"), ("b", "at_source1.bin"):
            assert (tmp_path / received).read_bytes() == (tmp_path / sent).read_bytes()
        return int(done.stdout.split()[-1]) / 1e6

    assert 0 < peak_megabytes(5_000_000) < peak_megabytes(1_000_000) + 4  # the bytes would add 16
