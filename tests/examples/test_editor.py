"""GNU Radio Companion itself, on a virtual display, and the checks of the blocks' parameters."""

import json
import os
import shutil
from pathlib import Path

import pytest
import yaml
from command import ROOT, assert_bad_input, cache_stock_blocks, twrelay
from screen import virtual_screen

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
MISTAKES = [  # example, block, parameter, value
    ("loopback_ofdm", "settings", "streams", "3"),
    ("loopback_ofdm", "settings", "fft_size", "100"),
    ("loopback_ofdm", "settings", "level", "0.5"),
    ("loopback_ofdm", "air", "radio", "harsh"),  # needs a longer turnaround
    ("loopback_ofdm", "relay_node", "method", "relay-zf"),  # needs more antennas
    ("loopback_ofdm", "source2", "mcs", "8psk-1/2"),
    ("loopback_ofdm", "dashboard", "node", "absent"),
    ("usrp_relay", "settings", "carrier", "2450"),  # MHz
    ("usrp_own_decoder", "radio_check", "sink", "absent"),
    ("usrp_own_decoder", "config", "file", "absent.toml"),
    ("usrp_own_decoder", "source1", "stream", "True"),  # beside the test pattern
    ("byte_stream", "into_link1", "source", "settings"),
    ("own_decoder", "settings", "streams", "(2, 3)"),
]


def write_changed(folder, example, name, parameter, value):
    flowgraph = yaml.safe_load((ROOT / f"examples/{example}.grc").read_text())
    (block,) = (block for block in flowgraph["blocks"] if block["name"] == name)
    block["parameters"][parameter] = value
    path = folder / f"{example}_{name}_{parameter}.grc"
    path.write_text(yaml.safe_dump(flowgraph, sort_keys=False))
    return str(path)


def with_editor(folder, program, environment):
    editor = folder / "gnuradio-companion"
    editor.write_text(program)
    editor.chmod(0o755)
    return environment | {"PATH": f"{folder}{os.pathsep}{environment['PATH']}"}


def test_examples_open_without_error_and_mistakes_are_marked(tmp_path):
    examples = [str(shutil.copy(example, tmp_path)) for example in EXAMPLES]
    mistakes = {write_changed(tmp_path, *mistake): mistake[1] for mistake in MISTAKES}
    examples.append(write_changed(tmp_path, "ofdm_opened", "settings", "streams", "2, 1"))
    probe = Path(__file__).with_name("editor_probe.py").read_text()
    cache_stock_blocks(tmp_path)
    with virtual_screen(tmp_path, plots=False) as environment:
        environment["ALSO_OPEN"] = json.dumps([*examples, *mistakes])
        done = twrelay("grc", env=with_editor(tmp_path, probe, environment))
    assert done.returncode == 0, done.stdout + done.stderr
    shown = json.loads(done.stdout.splitlines()[-1])

    for example in (str(tmp_path / ".local/share/twrelay/loopback_ofdm.grc"), *examples):
        assert shown["errors"][example] == []
    for path, name in mistakes.items():
        assert name in dict(shown["errors"][path]), path
    assert set(shown["blocks"]) == {
        path.name.split(".")[0] for path in ROOT.glob("grc/*.block.yml")
    }
    for block in shown["blocks"].values():
        assert block["category"][0] == "Two-Way Relay"
        assert block["documentation"]


def test_a_copy_follows_the_example_until_it_is_edited(tmp_path):
    environment = with_editor(
        tmp_path,
        "import sys; print(open(sys.argv[1]).read(), end='')",
        os.environ | {"DISPLAY": ":9"},
    )

    def opened():
        return twrelay("grc", "usrp_relay", "--copies", tmp_path, env=environment).stdout

    example = (ROOT / "examples/usrp_relay.grc").read_text()
    assert opened() == example
    for copy in tmp_path.rglob("usrp_relay.grc"):
        copy.write_text("of an older version")
    assert opened() == example
    (tmp_path / "usrp_relay.grc").write_text("edited")
    assert opened() == "edited"


@pytest.mark.parametrize(("name", "cause"), [("absent", "usrp_source1"), ("usrp_relay", "display")])
def test_bad_input(name, cause):
    environment = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    assert_bad_input(twrelay("grc", name, env=environment), cause)
