"""After each fault the link is back within ten round trips. scripts/measure-recovery has more."""

import pytest
from bad_day import START, BadDay, suffer


@pytest.mark.parametrize(
    ("fault", "node"),
    [
        ("long overflow", "source1"),
        ("bursts that lose their head", "relay"),
        ("late bursts", "source1"),
        ("late bursts", "source2"),
        ("deep fade", "relay"),
        ("interference", "source1"),
        ("clipping", "relay"),
        ("NaN samples", "source2"),
        ("lost headers", "relay"),
        ("lost reports or announcements", "source1"),
        ("clock jumps forward", "relay"),
        ("clock jumps back", "source1"),
        ("restart", "relay"),
        ("restart", "source1"),
        ("solver gives NaN", "relay"),
    ],
)
def test_the_link_comes_back(fault, node):
    day, recovery = suffer(fault, node)
    assert recovery.last <= day.allowed
    day.assert_unharmed()
    assert day.relays[-1].controller.failures == (30 if "solver" in fault else 0)
    restarted_source = fault == "restart" and node != "relay"
    assert day.ends[1][0].traffic.counters.restarts == restarted_source


@pytest.mark.parametrize("node", ["relay", "source2"])
def test_files_cross_exactly_in_spite_of_a_restart(node, tmp_path, rng):
    size = 120_000
    files = [{"send": tmp_path / f"from{i}", "receive": tmp_path / f"at{i}"} for i in (0, 1)]
    for each in files:
        each["send"].write_bytes(rng.bytes(size))
        each["mcs"] = "qpsk-1/2"
    day = BadDay(sources=files)
    if node == "source2":  # here its first life never ends, and so keeps its file
        files[1]["receive"] = tmp_path / "at1_again"
    day.strike(node, "restart", START, 5.3)
    day.live_through(400, lambda: all(ends[-1].traffic.counters.file_received for ends in day.ends))
    for sender in (0, 1):
        assert files[1 - sender]["receive"].read_bytes() == files[sender]["send"].read_bytes()
    survivor = day.ends[0][0].traffic.counters
    if node == "relay":  # the streams go on, so no byte comes twice
        assert (survivor.bytes_delivered, survivor.bytes_abandoned) == (size, 0)
    else:
        assert survivor.bytes_delivered > size
        assert survivor.bytes_abandoned > 0
