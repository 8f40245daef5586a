"""What Linux knows of the B2xx radios on USB. UHD only says that it found none.

Nothing here opens a device.
"""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_PRODUCTS = {
    *(("2500", product) for product in ("0020", "0021", "0022", "0023")),
    *(("3923", product) for product in ("7813", "7814")),
}
_MAKERS = ("Ettus Research LLC", "National Instruments Corp.")  # once the firmware runs
_FIRMWARE, _FPGA = "usrp_b200_fw.hex", "usrp_b2*_fpga.bin"
SUPER_SPEED = 5000  # Mbit/s
ROOT = Path("/")
GET_TOOLS = "install uhd-host"
GET_IMAGES = "run `sudo uhd_images_downloader -t b2xx`, or set UHD_IMAGES_DIR to where they are"
GET_PERMISSION = (
    "install uhd-host for its udev rule, run `sudo udevadm control --reload-rules`, and plug the "
    "radio in again"
)


@dataclass(frozen=True)
class UsbRadio:
    port: str
    serial: str  # empty until the firmware runs
    speed: float | None  # Mbit/s; unknown until then, since the boot loader has only USB 2
    may_open: bool
    holder: str | None  # the program that has it

    @property
    def name(self) -> str:
        return f"the B2xx {f'with serial={self.serial}' if self.serial else f'at USB {self.port}'}"


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def usb_radios() -> Iterator[UsbRadio]:
    for folder in sorted((ROOT / "sys/bus/usb/devices").glob("*")):
        if (_text(folder / "idVendor"), _text(folder / "idProduct")) not in _PRODUCTS:
            continue
        bus, number = (_text(folder / name).zfill(3) for name in ("busnum", "devnum"))
        file, runs = ROOT / "dev/bus/usb" / bus / number, _text(folder / "manufacturer") in _MAKERS
        is_held = any(each.resolve().name == "usbfs" for each in folder.glob("*:*/driver"))
        speed = _text(folder / "speed")
        yield UsbRadio(
            folder.name,
            _text(folder / "serial") if runs else "",
            float(speed) if runs and speed.isdecimal() else None,
            os.access(file, os.R_OK | os.W_OK),
            _holder(file) if is_held else None,
        )


def _holder(file: Path) -> str:
    for process in (ROOT / "proc").glob("[0-9]*"):
        with suppress(OSError):  # it is another user's, or has ended
            if any(each.readlink() == file for each in (process / "fd").iterdir()):
                return f"process {process.name} ({_text(process / 'comm')})"
    return "another program"


def images_folder() -> Path | None:
    """Where UHD finds a B2xx's firmware and FPGA images; None if it does not."""
    folders = os.getenv("UHD_IMAGES_DIR", "").split(os.pathsep)
    if tool := shutil.which("uhd_config_info"):
        with suppress(OSError, subprocess.SubprocessError):
            said = subprocess.run(
                [tool, "--images-dir"], capture_output=True, text=True, timeout=10
            )
            folders.append(said.stdout.partition("Images directory:")[2].strip())
    else:
        folders += ["/usr/share/uhd/images", "/usr/local/share/uhd/images"]
    # UHD looks only in the first that exists.
    folder = next((Path(each) for each in folders if each and Path(each).is_dir()), None)
    return folder if folder and (folder / _FIRMWARE).exists() and any(folder.glob(_FPGA)) else None


def obstacle(radio: UsbRadio) -> tuple[str, str] | None:
    """What keeps UHD from finding it, and what to change."""
    if not radio.may_open:
        return f"you may not open {radio.name}", GET_PERMISSION
    if radio.holder:
        return f"{radio.holder} has {radio.name} open", "stop that one"
    return None


def why_not_found(serial: str | None) -> str | None:
    """If a B2xx is plugged in that could be the one."""
    radios = [each for each in usb_radios() if not serial or each.serial in ("", serial)]
    if radios and not images_folder():
        return f"UHD has no firmware for {radios[0].name}; {GET_IMAGES}"
    return next(("; ".join(found) for each in radios if (found := obstacle(each))), None)
