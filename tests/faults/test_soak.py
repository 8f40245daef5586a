import pytest
from command import assert_bad_input, twrelay, twrelay_json
from gnuradio.twrelay.experiments.loopback import soak


@pytest.fixture(scope="module")
def result():
    return twrelay_json("soak", "--frames", 200, "--first-frame", 65_536 - 140)


def test_a_short_soak_crosses_the_wrap_of_the_frame_numbers(result):
    assert (result["faults"], result["frame_wraps"], result["bytes_wrong"]) == ([], 1, 0)
    assert min(result["bytes_delivered"]) > 10_000
    assert result["overflows"] > 0
    assert result["longest_outage"] < 140  # so packets came before the wrap


def test_a_seed_gives_the_same_counts_for_just_the_frames_asked_for():
    reports = []
    for _ in range(2):
        (run := soak.Soak(80, radio="typical")).execute()
        reports.append(run.report() | {"parts": None, "memory_growth": None})
    assert reports[0] == reports[1]
    assert reports[0]["frames"] == 80


def test_all_three_nodes_and_the_air_take_little_memory(result):
    assert max(part["megabytes"] for part in result["parts"]) < 300


def test_a_link_that_delivers_nothing_fails():
    run = soak.Soak(100, radio="typical", snr=-20)
    run.execute()
    (fault,) = run.report()["faults"]
    assert fault.startswith("no packet arrived")


def test_a_hang_fails(monkeypatch):
    monkeypatch.setattr(soak, "_HANG_SECONDS", 0.2)
    run = soak.Soak(100, radio="typical")
    monkeypatch.setattr(run.relay.transmitter, "process", lambda *frame: None)  # no horizons
    run.execute()
    assert "hung" in run.report()["faults"][0]


def test_bad_flags_are_named():
    assert_bad_input(twrelay("soak", "--first-frame", 65_536), "first_frame")
