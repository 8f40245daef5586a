import json

import pytest
from command import assert_bad_input, twrelay, twrelay_json
from gnuradio.twrelay.cli import terminal
from gnuradio.twrelay.cli.commands import app
from gnuradio.twrelay.experiments.bench import solver
from gnuradio.twrelay.experiments.bench.timing import Timing
from typer.testing import CliRunner


def test_the_solver_is_compared_with_cvxpy_in_the_same_run():
    *rows, small, large = twrelay_json("bench", "solver", "--quick")["rows"]
    assert large["speedup"] == small["cpu_seconds"] / large["cpu_seconds"]
    variants = ["iterative, cvxpy", "iterative, dual", "direct, cold", "direct, cold, sum rate"]
    variants += ["direct, warm", "direct, warm, by frame", "relay alone, warm, by frame"]
    assert [row["variant"] for row in rows] == variants
    for row in rows:
        assert row["speedup"] * row["cpu_seconds"] == pytest.approx(rows[0]["cpu_seconds"])


def test_the_relay_matrix_is_compared_with_the_stock_block_at_the_same_buffer_size():
    rows = twrelay_json("bench", "blocks", "--quick")["rows"]
    assert len({row["case"] for row in rows}) == 6
    for stock, ours in zip(rows[::2], rows[1::2], strict=True):
        assert (ours["case"], ours["baseline"]) == (stock["case"], "multiply_matrix_cc")
        assert ours["speedup"] == stock["cpu_seconds"] / ours["cpu_seconds"] > 0


def test_the_air_is_compared_with_the_stock_channel_model():
    stock, ours = twrelay_json("bench", "air", "--quick")["rows"]
    assert ours["baseline"] == stock["variant"]
    assert ours["speedup"] == stock["cpu_seconds"] / ours["cpu_seconds"] > 0


def test_the_nodes_are_compared_with_the_stock_ofdm_loopback():
    stock, *ours = twrelay_json("bench", "nodes", "--quick")["rows"]
    assert [row["variant"] for row in ours] == ["source", "relay", "whole loopback"]
    for row in ours:
        assert row["baseline"] == stock["variant"]
        assert row["speedup"] == stock["cpu_seconds"] / row["cpu_seconds"] > 0


def test_an_unknown_benchmark_is_named_beside_the_known_ones():
    assert_bad_input(twrelay("bench", "solvr"), "'solvr'", "solver")


def test_benchmarks_can_be_listed():
    assert (
        "solver"
        in json.loads(CliRunner().invoke(app, ["bench", "--list", "--json"]).stdout)["benchmarks"]
    )


def test_ctrl_c_prints_what_was_finished(monkeypatch):
    def interrupted(quick):
        yield Timing("small", "new", "link", 2.345e-5, "old", 12345.6)
        raise KeyboardInterrupt

    monkeypatch.setattr(solver, "run", interrupted)
    monkeypatch.setattr(terminal, "exit_interrupted", lambda note: terminal.fail(130, note))
    done = CliRunner().invoke(app, ["bench", "solver"])
    assert done.exit_code == 130
    assert "µs/link" in done.stdout
    assert "12,300×" in done.stdout


def test_packets_are_compared_with_their_decoder():
    rows = twrelay_json("bench", "packets", "--quick")["rows"]
    decoder, send, receive, both = (row["cpu_seconds"] for row in rows[:4])
    assert both == pytest.approx(send + receive)
    assert rows[3]["speedup"] == pytest.approx(decoder / both)
    viterbi, *ldpc = rows[4:]
    assert {"LDPC decoder", "gr-fec's LDPC decoder"} < {row["variant"] for row in ldpc}
    for row in ldpc:
        assert (row["unit"], row["baseline"]) == ("bit", viterbi["variant"])
        assert row["speedup"] == viterbi["cpu_seconds"] / row["cpu_seconds"] > 0
