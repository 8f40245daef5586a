"""What a fresh host lacks, on a mock of Linux's files; a B2xx's defaults; the example files."""

import math
import re

import pytest
from command import ROOT
from gnuradio import twrelay
from gnuradio.twrelay.lab import b2xx, usb
from gnuradio.twrelay.lab.doctor.configuration import check_configuration
from gnuradio.twrelay.lab.doctor.first_contact import check_first_contact
from gnuradio.twrelay.lab.radio_config import radio_config
from hypothesis import given
from hypothesis import strategies as st

B210 = {"idVendor": "2500", "idProduct": "0020", "busnum": "2", "devnum": "5", "speed": "5000"}
B210 |= {"manufacturer": "Ettus Research LLC", "serial": "31A92F5"}


@pytest.fixture
def host(tmp_path, monkeypatch):
    """With a B210 that nothing is wrong with."""
    monkeypatch.setattr(usb, "ROOT", tmp_path)
    monkeypatch.setenv("UHD_IMAGES_DIR", str(tmp_path / "images"))
    files = {f"sys/bus/usb/devices/2-1/{name}": text for name, text in B210.items()}
    files |= dict.fromkeys(("images/usrp_b200_fw.hex", "images/usrp_b210_fpga.bin"), "")
    for name, text in (files | {"dev/bus/usb/002/005": "", "proc/77/comm": "gqrx"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    return tmp_path


def faults():
    found = (each for each in check_first_contact() if each.check != "UHD's tools")
    return [f"{each.level}: {each.found}; {each.change}" for each in found if each.level != "ok"]


def test_a_sound_host_has_no_fault(host):
    assert (faults(), usb.why_not_found("31A92F5")) == ([], None)


def test_missing_images_are_named_and_not_the_cable(host):
    (host / "images/usrp_b200_fw.hex").unlink()
    assert re.fullmatch("error: .*uhd_images_downloader.*", *faults())
    assert "no firmware" in usb.why_not_found("31A92F5")
    assert usb.why_not_found("OTHER") is None


def test_a_missing_permission_is_named(host):
    (host / "dev/bus/usb/002/005").unlink()  # root may open any file that exists
    assert re.fullmatch("error: you may not open .*31A92F5.*udev.*", *faults())


def test_usb_2_is_named_unless_only_the_boot_loader_runs(host):
    (host / "sys/bus/usb/devices/2-1/speed").write_text("480")
    assert re.fullmatch("warning: .* 480 Mbit/s; use a USB 3 port.*", *faults())
    (host / "sys/bus/usb/devices/2-1/manufacturer").write_text("Cypress")
    assert faults() == []


def test_the_program_that_holds_a_radio_is_named(host):
    for folder in "sys/bus/usb/devices/2-1/2-1:1.0", "proc/77/fd", "usbfs":
        (host / folder).mkdir()
    (host / "sys/bus/usb/devices/2-1/2-1:1.0/driver").symlink_to(host / "usbfs")
    (host / "proc/77/fd/9").symlink_to(host / "dev/bus/usb/002/005")
    assert usb.why_not_found(None).startswith("process 77 (gqrx) has the B2xx with serial=31A92F5")


@given(rate=st.floats(2e5, 30e6), channels=st.integers(1, 2))
def test_a_b2xxs_defaults_are_within_its_limits(rate, channels):
    radio = b2xx.with_defaults(radio_config("relay", {}, channels), rate, channels)
    assert 5e6 <= radio.master_clock_rate <= 61.44e6 / channels
    assert math.log2(radio.master_clock_rate / rate).is_integer()
    assert radio.lo_offset > rate / 2 or (radio.lo_offset == 0 and rate > 7e6)
    assert 2 * radio.lo_offset + rate <= min(radio.master_clock_rate, radio.bandwidth)
    assert radio.bandwidth <= 56e6


def test_what_the_file_gives_stays():
    table = {"master_clock_rate": 20e6, "lo_offset": 0, "bandwidth": 9e6}
    radio = b2xx.with_defaults(radio_config("relay", table, 2), 2e6, 2)
    assert {key: getattr(radio, key) for key in table} == table


@pytest.mark.parametrize(
    ("name", "antennas"),
    [("lab", (2, 2)), ("cables", (2, 2)), ("one_antenna", (1, 2)), ("x310", (2, 2))],
)
def test_an_example_needs_only_a_frequency_and_the_radios_names(tmp_path, name, antennas):
    text = (ROOT / f"examples/usrp_{name}.toml").read_text().replace("# frequency", "frequency")
    (tmp_path / "lab.toml").write_text(re.sub("FILL_IN", lambda found: str(found.start()), text))
    config = twrelay.load_config(tmp_path / "lab.toml")
    assert config.settings.antennas == antennas
    assert {each.level for each in check_configuration(config)} == {"ok"}
