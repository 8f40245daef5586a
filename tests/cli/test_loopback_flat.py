import json
import signal
import subprocess
import time

import numpy as np
import pytest
from command import TWRELAY, assert_bad_input, twrelay, twrelay_json
from gnuradio.twrelay.channels.fading import rayleigh_channels

FLAT = ("loopback", "--phy", "flat")


def send_files(folder, first, second, *flags):
    (folder / "a").write_bytes(first)
    (folder / "b").write_bytes(second)
    files = ("--send1", folder / "a", "--send2", folder / "b", "--out", folder / "out")
    result = twrelay_json(*FLAT, *files, *flags)
    return result, *((folder / f"out/at_source{i}.bin").read_bytes() for i in (2, 1))


def bit_errors(sent, received):
    return int(
        np.unpackbits(np.frombuffer(sent, np.uint8) ^ np.frombuffer(received, np.uint8)).sum()
    )


def test_it_shows_a_table_for_people(tmp_path):
    done = twrelay(*FLAT, "--frames", 8, cwd=tmp_path)
    assert done.returncode == 0
    for words in ("Total-MSE", "BER", "Optimum", "No precoding", "8 frames"):
        assert words in done.stdout


def test_the_same_seed_gives_the_same_json():
    first, again, other = (twrelay_json(*FLAT, "--frames", 9, "--seed", s) for s in (1, 1, 2))
    assert first == again != other
    assert first["frames"] == len(first["frame_mse"]) == 9
    assert first["total_mse"] == pytest.approx(np.mean(first["frame_mse"]))


@pytest.mark.parametrize("sizes", [(0, 1), (30000, 1792)])
def test_files_cross_exactly_on_a_clean_link(sizes, tmp_path, rng):
    first, second = bytes(sizes[0]), rng.bytes(sizes[1])  # zeros need the scrambler
    _, *received = send_files(
        tmp_path, first, second, "--snr", 40, "--antennas", "2,4", "--delay", 2
    )
    assert received == [first, second]


def test_precoding_removes_most_bit_errors_on_a_changing_channel(tmp_path, rng):
    c = rayleigh_channels(rng, (2, 3), 40, True)
    np.savez(tmp_path / "h.npz", H1=c.h1.reshape(5, 8, 3, 2), H2=c.h2.reshape(5, 8, 3, 2))
    data = rng.bytes(90000)
    errors = {}
    for method in ("direct", "none"):
        flags = ("--channel", tmp_path / "h.npz", "--snr", 25, "--hold", 20, "--method", method)
        result, *received = send_files(tmp_path, data, data, *flags)
        errors[method] = sum(bit_errors(data, each) for each in received)
        assert result["frames"] > 100
    assert errors["none"] / (16 * len(data)) == pytest.approx(result["ber"], rel=0.1)
    assert errors["direct"] < errors["none"] / 10


def test_lost_frames_leave_counted_gaps_in_place(tmp_path):
    data = b"\xff" * 60000
    result, *received = send_files(
        tmp_path, data, data, "--snr", 40, "--antennas", "2,4", "--loss", 0.3
    )
    for file, report in zip(received, result["files"], strict=True):
        assert file.count(0) == report["bytes_lost"] > 0
        assert file.count(255) == len(data) - report["bytes_lost"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--antennas", "2"), "--antennas"),
        (("--antennas", "2,99"), "antennas"),
        (("--streams", "3"), "streams"),
        (("--method", "[bold]best"), "[bold]best"),
        (("--snr", "nan"), "snr"),
        (("--frames", "0"), "frames"),
        (("--delay", "-1"), "delay"),
        (("--hold", "0"), "hold"),
        (("--seed", "-1"), "seed"),
        (("--channel", "absent.npz"), "absent.npz"),
        (("--send1", "absent"), "absent"),
        (("--send1", "."), "regular file"),
        (("--send1", "at_source2.bin", "--out", "."), "overwritten"),
    ],
)
def test_bad_input_is_named_and_loses_nothing(flags, cause, tmp_path):
    (tmp_path / "at_source2.bin").write_bytes(b"precious")
    assert_bad_input(twrelay(*FLAT, *flags, cwd=tmp_path), cause)
    assert (tmp_path / "at_source2.bin").read_bytes() == b"precious"


def test_ctrl_c_keeps_what_was_finished(tmp_path, rng):
    data = rng.bytes(20_000_000)
    (tmp_path / "a").write_bytes(data)
    flags = ["--send1", "a", "--out", ".", "--snr", "40", "--antennas", "2,4", "--json"]
    received = tmp_path / "at_source2.bin"
    with subprocess.Popen(
        [TWRELAY, *FLAT, *flags], cwd=tmp_path, stdout=subprocess.PIPE
    ) as process:
        while process.poll() is None and not (
            received.exists() and any(received.read_bytes()[20000:20100])
        ):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        result = json.load(process.stdout)
    assert process.returncode == 130
    assert result["frames"] > 10
    assert received.read_bytes()[:20000] == data[:20000]
