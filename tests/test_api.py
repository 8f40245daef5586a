"""What editors, type checkers and the prompt show of the public names."""

import re
import sys

import numpy as np
import pytest
from command import ROOT, call
from gnuradio import twrelay


def test_a_type_checker_sees_every_name_with_its_types(tmp_path):
    lines = [
        "from gnuradio import twrelay",
        "best = twrelay.design(twrelay.Link([[1]], [[1]]))",
        "reveal_type(best.streams)",
        "twrelay.desing",
        "twrelay.OfdmSettings(fft_size='64')",
        *(f"twrelay.{name}" for name in twrelay.__all__),
    ]
    (tmp_path / "user.py").write_text("\n".join(lines))
    # The libraries behind our names would take most of the time to read.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\n[mypy-PyQt5.*,dask.*,distributed.*,cvxpy.*,matplotlib.*]\n"
        "follow_imports = skip\nfollow_imports_for_stubs = true\n"
    )
    # GNU Radio itself has no types. The project's cache saves reading NumPy's again.
    flags = "--disable-error-code", "import-untyped", "--cache-dir", ROOT / "build/mypy_user"
    said = call(sys.executable, "-m", "mypy", *flags, "user.py", cwd=tmp_path).stdout
    assert 'Revealed type is "tuple[builtins.int, builtins.int]"' in said
    assert re.findall(r"user.py:(\d+): error", said) == ["4", "5"], said


def public_objects(folder):
    channels = np.ones((20, 52, 4, 2))
    np.savez(folder / "h.npz", h1=channels, h2=channels)
    link, file = twrelay.Link(channels, channels), twrelay.load_channels(folder / "h.npz")
    ofdm, flat = twrelay.OfdmSettings((2, 4)), twrelay.FlatSettings()
    source, meter = twrelay.Source(ofdm, 2, send=ROOT / "LICENSE"), twrelay.Meter(ofdm)
    channel = twrelay.FlatChannel(flat, 15)
    return [
        (link, "N=2, M=4, batch (20, 52)"),
        (twrelay.design(link, "none"), "streams (2, 2), batch (20, 52), mean Total-MSE 2."),
        (twrelay.design(link[0, 0], "none"), "batch (), Total-MSE 2."),
        (twrelay.design(link[0, 0], "iterative", rounds=1), "batch (), Total-MSE "),
        (file, "20 realisations of 52 subcarriers"),
        (file.channels, "N=2, M=4"),
        (ofdm, "2 MS/s at 2.4 GHz"),
        (flat, "16 subcarriers"),
        (twrelay.load_config(ROOT / "examples/virtual_lab.toml"), "virtual_lab.toml: direct"),
        (twrelay.Radio(ppm=2), "Radio(ppm=2)"),
        (twrelay.Air(ofdm, 25, "ideal"), "ideal radios at 25 dB"),
        (channel, "at 15 dB"),
        (meter, "0 frames"),
        (meter.measurement(), "0 frames"),
        (source, "Source 2"),
        (twrelay.source_node(source), "source2"),
        (twrelay.relay_node(ofdm), "relay_node"),
        (twrelay.relay_matrix(np.ones((52, 2, 2))), "relay_matrix block of shape (52, 2, 2)"),
        (twrelay.controller(flat, "none"), "controller block with none"),
        (twrelay.flat_channel_sink(channel, "relay"), "flat_channel_sink (relay)"),
        (twrelay.air_source(twrelay.Air(ofdm), "relay"), "air_source (relay)"),
    ]


def test_reprs_are_one_short_line_that_says_what_it_is(tmp_path):
    for thing, part in public_objects(tmp_path):
        text = repr(thing).replace(str(ROOT), "")
        assert part in text
        assert len(text) < 200
        assert "\n" not in text
        assert " at 0x" not in text


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="desing"):
        twrelay.desing  # noqa: B018
