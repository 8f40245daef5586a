import json

import numpy as np
import pytest
from command import assert_bad_input, twrelay, twrelay_json


def test_the_default_is_ofdm_on_typical_radios():
    result = twrelay_json("loopback", "--frames", 20)
    assert (result["phy"], result["radio"], result["frames"]) == ("ofdm", "typical", 20)
    assert result["air_samples"] > 20 * result["frame_samples"]
    assert min(result["goodput"], result["csi_age"], result["ber"]) > 0
    assert len(result["frame_mse"]) == 20


def test_a_link_that_cannot_lock_ends_by_itself_and_names_the_gaps(tmp_path):
    (tmp_path / "a").write_bytes(bytes(5000))
    done = twrelay("loopback", "--snr", -20, "--send1", tmp_path / "a", "--json")
    assert done.returncode == 1
    assert "did not lock" in done.stderr
    assert "source 1 lacks bytes 0–4999" in done.stderr
    assert json.loads(done.stdout)["goodput"] == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--radio", "b211"], "radio"),
        (["--mcs", "8psk"], "qpsk-1/2"),
        (["--normalize"], "channel file"),
        (["--delay", 0], "turnaround"),
        (["--loss", 0.1], "--phy flat"),
        (["--phy", "flat", "--prefix", 8], "--phy ofdm"),
    ],
)
def test_bad_flags_are_named(flags, cause):
    assert_bad_input(twrelay("loopback", *flags), cause)


def summary_table(*flags):
    rows = [row.split("│")[1:-1] for row in twrelay("loopback", *flags).stdout.splitlines()]
    return {
        row[0].strip(): [None if cell.strip() == "-" else float(cell) for cell in row[1:]]
        for row in rows
        if row
    }


@pytest.mark.parametrize(("mcs", "predicted"), [("qpsk-1/2", True), ("bpsk-1/2", False)])
def test_a_predicted_ber_is_shown_only_beside_that_of_qpsk(mcs, predicted):
    table = summary_table("--frames", 20, "--mcs", mcs)
    shown = {label: cells[2] is not None for label, cells in table.items()}
    assert shown == {"Measured with direct": True, "Optimum": predicted, "No precoding": predicted}


def test_the_second_half_is_shown_beside_the_optimum_for_its_own_streams():
    table = summary_table("--frames", 40)
    optimum = table["Optimum"]
    assert optimum[1] < optimum[0] / 2  # on this channel, `auto` drops a stream
    assert table["Measured with direct"][1] == pytest.approx(optimum[1], rel=0.25)
    assert table["No precoding"][1] > optimum[1]


def test_a_channel_file_that_overdrives_the_radios_is_named(tmp_path):
    np.savez(tmp_path / "loud.npz", h1=[[10]], h2=[[10]])
    done = twrelay("loopback", "--channel", tmp_path / "loud.npz", "--snr", 5, "--frames", 1)
    assert "--normalize --snr 25" in " ".join(done.stdout.split())
