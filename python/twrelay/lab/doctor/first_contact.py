"""What keeps UHD from finding a radio on a fresh host. Nothing here opens or looks for a device."""

import shutil
from collections.abc import Iterator

from .. import usb
from . import Finding, Level


def check_first_contact() -> Iterator[Finding]:
    radios = list(usb.usb_radios())
    if tool := shutil.which("uhd_find_devices"):
        yield Finding("UHD's tools", "ok", tool)
    else:
        yield Finding("UHD's tools", "warning", "there is no uhd_find_devices", usb.GET_TOOLS)
    if folder := usb.images_folder():
        yield Finding("Firmware images", "ok", str(folder))
    else:
        level: Level = "error" if radios else "warning"
        found = "there are no firmware images, and without them UHD finds no B2xx"
        yield Finding("Firmware images", level, found, usb.GET_IMAGES)
    yield from map(_check_usb, radios)


def _check_usb(radio: usb.UsbRadio) -> Finding:
    if obstacle := usb.obstacle(radio):
        # A radio that is held may be another node's, which runs as it should.
        return Finding("USB", "warning" if radio.may_open else "error", *obstacle)
    if radio.speed is None:
        return Finding("USB", "ok", f"{radio.name}; its speed shows once UHD has loaded it")
    found = f"{radio.name} runs at {radio.speed:g} Mbit/s"
    if radio.speed < usb.SUPER_SPEED:
        return Finding("USB", "warning", found, "use a USB 3 port and cable, with no hub")
    return Finding("USB", "ok", found)
