"""`twrelay replay` on SigMF archives, which these tests make of release 1's recording."""

import tarfile

import pytest
from command import TWRELAY, assert_bad_input, call, twrelay, twrelay_json
from sigmf import sigmffile

PARTS = [f"source1{suffix}" for suffix in (".sigmf-meta", ".sigmf-data", ".twrelay-sent")]


def pack(name, parts=PARTS, mode="w"):
    with tarfile.open(name, mode) as archive:
        for part in parts:
            archive.add(part, f"day/{part}")


def assert_replays(release, name):
    twrelay_json("replay", name, "--receive", "again")
    assert (release / "again").read_bytes() == (release / "from_source2.bin").read_bytes()


def test_an_archive_of_all_three_files_replays_alone(release):
    pack("all.sigmf", PARTS[::-1])
    for part in PARTS:
        (release / part).unlink()
    assert_replays(release, "all.sigmf")
    assert_bad_input(twrelay("replay", "all", "--receive", "all.sigmf"), "cannot be both")


def test_an_archive_by_sigmfs_own_tool_needs_what_was_sent_beside_it(release):
    sigmffile.fromfile("source1").archive("day.sigmf")
    assert_bad_input(twrelay("replay", "day.sigmf"), "day.sigmf", "as day.twrelay-sent")
    (release / PARTS[2]).rename("day.twrelay-sent")
    assert_replays(release, "day.sigmf")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cut.sigmf", "no whole SigMF archive"),
        ("empty.sigmf", "holds 0 recordings"),
        ("small.sigmf.gz", "unpack it"),
        ("absent.sigmf", "does not exist"),
    ],
)
def test_a_bad_archive_is_named(release, name, cause):
    pack("cut.sigmf")
    with (release / "cut.sigmf").open("r+b") as file:
        file.truncate(100_000)
    pack("empty.sigmf", ["lab.toml"])
    pack("small.sigmf.gz", PARTS[:1], "w:gz")
    assert_bad_input(twrelay("replay", name), name, cause)


@pytest.mark.parametrize("name", ["/dev/stdout", "link"])
def test_a_replay_can_write_to_standard_output_unless_that_is_closed(release, name):
    (release / "link").symlink_to("/dev/stdout")
    line = f'"$0" replay source1 --receive {name}'
    assert call("sh", "-c", f"{line} | cat > piped", TWRELAY).returncode == 0
    assert (release / "piped").read_bytes() == (release / "from_source2.bin").read_bytes()
    assert_bad_input(call("sh", "-c", f"{line} >&-", TWRELAY), "standard output is closed")
