"""Each way to write a flag means what it says, and one that changes nothing gets a notice."""

import numpy as np
import pytest
from gnuradio import twrelay


def sweep(**flags):
    return twrelay.sweep(**{"methods": "direct", "snr": 10, "channels": 8, "workers": 1} | flags)


def bers(**flags):
    return [row["ber"] for row in sweep(**flags).rows]


@pytest.mark.parametrize("name", ["stale_receivers", "balance", "independent"])
def test_a_switch_in_text_is_read_as_a_word(name):
    off, on = (bers(csi_error=0.1, **{name: value}) for value in (False, True))
    assert off != on
    assert bers(csi_error=0.1, **{name: "No"}) == off
    assert bers(csi_error=0.1, **{name: "true"}) == on
    assert bers(csi_error=0.1, vary=f"{name}=off,on") == off + on


def test_a_design_reads_its_switch_as_a_word():
    link = twrelay.Link([[1, 0.5], [0, 0.5]], np.eye(2), power=(10, 10, 10))
    mse = {text: twrelay.design(link, balance=text).mse2.tolist() for text in ("no", "yes")}
    assert twrelay.design(link).mse2.tolist() == mse["no"] != mse["yes"]


def test_words_vary_and_an_entry_takes_pairs():
    assert bers(vary="modulation=qpsk,16qam") == bers() + bers(modulation="16qam")
    whole = bers(antennas=(2, 4), option={"weights": (1, 3)})
    assert bers(methods="direct(antennas=2,4, weights=1,3)") == whole


def test_loaded_channels_sweep_as_their_file_and_keep_their_own_g(tmp_path):
    h = np.random.default_rng(0).normal(size=(4, 8, 2, 2))
    np.savez(own := tmp_path / "own.npz", h1=h[0], h2=h[1], g1=h[2], g2=h[3])
    np.savez(mirrored := tmp_path / "mirrored.npz", h1=h[0], h2=h[1])
    loaded = twrelay.load_channels(own)
    assert bers(channel=loaded, normalize=True) == bers(channel=own, normalize=True)
    assert bers(channel=mirrored, reciprocal=True) == bers(channel=mirrored)
    with pytest.raises(ValueError, match="another G"):
        sweep(channel=own, reciprocal=True)


@pytest.mark.parametrize(
    ("flags", "notice"),
    [
        ({"vary": "csi_age=0,1"}, "csi_age has no effect without doppler"),
        ({"path_loss_exponent": 2}, "without relay_position"),
        ({"snr1": 0, "snr2": 5, "snr_relay": 9}, "snr has no effect"),
        ({"format": "pdf"}, "without out"),
    ],
)
def test_an_idle_flag_gets_a_notice(caplog, flags, notice):
    sweep(**flags)
    assert notice in caplog.text


def test_an_earlier_runs_files_are_named(tmp_path, caplog):
    sweep(out=tmp_path, per_channel=True, format="svg")
    assert "also has" not in caplog.text
    sweep(out=tmp_path, format="svg")
    assert "also has per_channel.csv, cdf.svg, which" in caplog.text
