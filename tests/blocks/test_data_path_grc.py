"""The data blocks' GRC descriptions, compiled by grcc."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml
from command import grc_home
from gnuradio import twrelay
from numpy.testing import assert_allclose

GRC_FOLDER = Path(__file__).parents[2] / "grc"


def block(name, kind, **parameters):
    parameters = {key: str(value) for key, value in parameters.items()}
    return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}


def grcc(folder, blocks, connections):
    options = {"id": "generated", "generate_options": "no_gui", "run_options": "run"}
    flowgraph = {
        "options": {"parameters": options, "states": {"state": "enabled"}},
        "blocks": blocks,
        "connections": [[str(part) for part in connection] for connection in connections],
        "metadata": {"file_format": 1},
    }
    (folder / "generated.grc").write_text(yaml.safe_dump(flowgraph, sort_keys=False))
    command = [sys.executable, shutil.which("grcc"), "-o", folder, folder / "generated.grc"]
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(GRC_FOLDER), "HOME": grc_home()}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


def test_ports_follow_the_matrices_and_callbacks_reach_the_blocks(tmp_path):
    # One stream over three antennas, on vectors of four subcarriers; then a scalar 1 → 2 block.
    column = "gain * numpy.ones((4, 3, 1))"
    blocks = [
        block("gain", "variable", value=1),
        block("symbols", "blocks_vector_source_x", vector=[1, 1j, -1, -1j], vlen=4, repeat=False),
        block("precoder", "twrelay_source_precoder", matrix=column),
        block("relay", "twrelay_relay_matrix", matrix="[gain * numpy.eye(3)] * 4"),
        block("echo", "twrelay_echo_canceller", matrix=column),
        block("decoder", "twrelay_mmse_decoder", channel=column, noise_cov="gain * numpy.eye(3)"),
        block("decoded", "blocks_vector_sink_x", vlen=4),
        block("scalars", "blocks_vector_source_x", vector=[1, 2], repeat=False),
        block("typed", "twrelay_source_precoder", matrix="[[1], [2j]]"),
        block("first", "blocks_vector_sink_x"),
        block("second", "blocks_vector_sink_x"),
    ]
    connections = [("symbols", 0, "precoder", 0), ("symbols", 0, "echo", 3)]
    for source, sink in ("precoder", "relay"), ("relay", "echo"), ("echo", "decoder"):
        connections += [(source, port, sink, port) for port in range(3)]
    connections += [("decoder", 0, "decoded", 0), ("scalars", 0, "typed", 0)]
    connections += [("typed", 0, "first", 0), ("typed", 1, "second", 0)]
    compiled = grcc(tmp_path, blocks, connections)
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr

    flowgraph = runpy.run_path(str(tmp_path / "generated.py"))["generated"]()
    flowgraph.set_gain(3)
    twrelay.run(flowgraph)
    # Each antenna holds (3·3 − 3) s, and each weight is 3 / (3·3² + 3).
    assert_allclose(flowgraph.decoded.data(), 1.8 * np.array([1, 1j, -1, -1j]), atol=1e-5)
    assert flowgraph.second.data() == [2j, 4j]


def test_grc_refuses_bad_matrices(tmp_path):
    blocks = [
        block("flat", "twrelay_source_precoder", matrix="[1, 2]"),
        block("oblong", "twrelay_relay_matrix", matrix="[[1, 2]]"),
        block("not_finite", "twrelay_echo_canceller", matrix="[[numpy.nan]]"),
        block("mismatched", "twrelay_mmse_decoder", noise_cov="numpy.eye(3)"),
    ]
    compiled = grcc(tmp_path, blocks, [])
    assert compiled.returncode != 0
    for check in "ndim(matrix) in", "shape(matrix)[-2] ==", "isfinite(matrix)", "shape(noise_cov)":
        assert f'Assertion "numpy.{check}' in compiled.stdout + compiled.stderr
