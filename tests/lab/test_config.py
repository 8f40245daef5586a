import pytest
from command import ROOT, assert_bad_input, twrelay, twrelay_json
from gnuradio.twrelay import load_config
from hypothesis import given
from hypothesis import strategies as st

VERSION_1 = """
version = 1
[link]
frequency = 2.45e9
sample_rate = 1e6
antennas = [2, 4]
streams = [2, 1]
method = "iterative"
options = { rounds = 5 }
mcs = "16qam-1/2"
[radio]
rx_gain = 20
[source1]
args = "serial=A"
[relay]
args = "addr=B"
rx_gain = [1, 2, 3, 4.5]
turnaround = 0.2
"""


def written(folder, text, encoding="utf-8"):
    (folder / "lab.toml").write_bytes(text.encode(encoding))
    return folder / "lab.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_file_opens_whole(tmp_path, encoding):
    config = load_config(written(tmp_path, VERSION_1.replace("\n", "\r\n"), encoding))
    settings = config.settings
    assert (settings.carrier, settings.antennas, settings.streams) == (2.45e9, (2, 4), (2, 1))
    assert (settings.turnaround, config.method, config.mcs) == (0.2, "iterative", "16qam-1/2")
    assert config.options == config.options_for("iterative") == {"rounds": 5, "balance": False}
    assert config.options_for("none") == {"balance": False}
    assert config.radios["source2"].rx_gain == (20, 20)
    assert config.radios["relay"].rx_gain == (1, 2, 3, 4.5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rx_gain = 20", "rx_gian = 20", "did you mean 'rx_gain'"),
        ("rx_gain = 20", "frequency = 1e9", r"belongs under \[link\]"),
        ("[source1]", "[sorce1]", "did you mean 'source1'"),
        ("frequency = 2.45e9", "", "no frequency"),
        ("2.45e9", '"2.45 GHz"', "frequency must be a number"),
        ("2.45e9", "2.45", "frequency, in Hz,"),
        ("1e6", "nan", "sample_rate must be a number"),
        ("[1, 2, 3, 4.5]", "[1, 2]", "each of its 4 channels"),
        ("rounds = 5", "balance = true", "balance is not one"),
        ("rounds = 5", "link = 1", "link is not one"),
        ("16qam-1/2", "8psk", "mcs must be"),
        ("[link]", "[link]\npdu_queue = -1", "pdu_queue must be"),
        ("[link]", "[link]\nordered = false\nprotocol = 1", "only in order"),
        ("version = 1", "version = 2", "version 2"),
        ("version = 1", 'version = "1"', "is a number without quotes: 1"),
        ("[link]", "[link", "not TOML"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=f"lab.toml: .*{cause}"):
        load_config(written(tmp_path, VERSION_1.replace(old, new)))


VALUES = st.sampled_from(
    ["0", "-1", "1e400", "true", '""', "[]", "[[1]]", '["a", 1]', "{}", "1e30"]
)


@given(line=st.integers(0, 17), value=VALUES)
def test_any_value_gives_a_configuration_or_a_value_error(tmp_path_factory, line, value):
    lines = VERSION_1.splitlines()
    key, equals, _ = lines[line].partition("=")
    lines[line] = key + equals + value * bool(equals)
    path = written(tmp_path_factory.mktemp("config"), "\n".join(lines))
    try:
        assert load_config(path).settings.carrier >= 1e6
    except ValueError as error:
        assert "lab.toml" in str(error)  # noqa: PT017


def test_the_hardware_example_transmits_nowhere_until_it_is_filled_in():
    assert_bad_input(twrelay("node", "relay", "-c", ROOT / "examples/usrp_lab.toml"), "frequency")


def test_doctor_says_what_to_change_without_touching_a_radio(tmp_path):
    assert twrelay_json("doctor", "-c", ROOT / "examples/virtual_lab.toml")["ok"]
    text = VERSION_1.replace("rx_gain = 20", "master_clock_rate = 30.72e6")
    done = twrelay("doctor", "-c", written(tmp_path, text), "--json")
    assert done.returncode == 1
    assert "use master_clock_rate = 30000000" in done.stdout
    assert "under [source2], from uhd_find_devices" in done.stdout


def test_the_estimator_the_fallback_and_the_pdus_can_be_set(tmp_path):
    (tmp_path / "lab.toml").write_text(
        '[link]\nfrequency = 1e9\nestimator = "a.py:f"\nfallback = false\n'
        "ordered = false\npdu_queue = 3000"
    )
    config = load_config(tmp_path / "lab.toml")
    assert (config.ordered, config.pdu_queue) == (False, 3000)
    assert config.estimator == f"{tmp_path}/a.py:f"
    assert config.options_for("none") == {"balance": False, "fallback": False}
