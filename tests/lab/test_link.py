"""Four processes, through the real UHD and gr-uhd."""

from command import ROOT, TWRELAY
from virtual_lab import Lab


def test_the_script_swaps_two_files(tmp_path, rng):
    files = [tmp_path / "one file", tmp_path / "another"]
    for file, size in zip(files, (20_000, 9_001), strict=True):
        file.write_bytes(rng.bytes(size))
    folder = tmp_path / ("a long name " * 10)  # more than a socket's address holds
    with Lab(tmp_path) as lab:
        script = ROOT / "examples/virtual_lab.sh"
        done = lab.start("env", f"TWRELAY={TWRELAY}", script, folder, *files).finish()
    assert "Both files match" in done.stdout
    assert (folder / "at_source2.bin").read_bytes() == files[0].read_bytes()
    assert (folder / "at_source1.bin").read_bytes() == files[1].read_bytes()
    assert not (folder / "air.sock").exists()
