"""A source's PDU ports as a network interface, through gr-network's TUN block."""

import errno
import fcntl
import ipaddress
import json
import re
import shutil
import struct
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pmt
from gnuradio import gr

from ..blocks.source_endpoint import PDU_IN, PDU_OUT
from ..common.checks import whole_number
from ..protocol.transport.pdus import LARGEST_PDU

_DEVICE = Path("/dev/net/tun")
_TUNSETIFF, _IFF_TUN_NO_PI = 0x400454CA, 0x1001
_DEFAULT_MTU = 1500
_LEAST_MTU = {4: 68, 6: 1280}  # by IP version


@dataclass(frozen=True)
class TunOptions:
    name: str
    address: str | None = None
    mtu: int | None = None  # by default 1500, or what an existing interface has

    def check(self) -> None:
        """Raises ValueError unless this user can have such an interface now."""
        if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,14}", self.name):
            raise ValueError(
                "--tun takes an interface name of 1 to 15 letters, digits, _, . and -, "
                f"such as twr0, not {self.name!r}"
            )
        version = 4 if self.address is None else _ip_version(self.address)
        if self.mtu is not None:
            whole_number(f"--mtu, for IPv{version},", self.mtu, _LEAST_MTU[version], LARGEST_PDU)
        _try_to_open(self.name)
        _ip_program()


def _ip_version(address: str) -> int:
    try:
        if re.fullmatch(r"[^%]+/\d+", address):  # without a prefix, nothing would be routed here
            return ipaddress.ip_interface(address).version
    except ValueError:
        pass
    raise ValueError(
        f"--address takes an address with its prefix, such as 10.73.0.1/24, not {address!r}"
    )


def _try_to_open(name: str) -> None:
    """gr-network gives one message for every cause."""
    try:
        with _DEVICE.open("r+b", buffering=0) as device:
            fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _IFF_TUN_NO_PI))
    except OSError as error:
        no_driver = f"there is no usable {_DEVICE}: run `modprobe tun`, or give it to the container"
        causes: dict[int | None, str] = {
            errno.ENOENT: no_driver,
            errno.ENODEV: no_driver,
            errno.EACCES: f"no permission to open {_DEVICE}: run as root, or give it mode 666",
            errno.EPERM: "no permission: run as root, or have root make it with "
            f"`ip tuntap add dev {name} mode tun user $USER`",
            errno.EBUSY: "another program has this interface open",
            errno.EINVAL: "an interface of another kind has this name",
        }
        raise ValueError(f"--tun {name}: {causes.get(error.errno, error.strerror)}") from None


def _ip_program() -> str:
    if program := shutil.which("ip") or shutil.which("ip", path="/usr/sbin:/sbin"):
        return program
    raise ValueError("--tun needs the program ip: install iproute2")


def _ip(*words: str) -> str:
    done = subprocess.run([_ip_program(), *words], capture_output=True, text=True, check=False)
    if done.returncode:
        raise ValueError(f"`ip {' '.join(words)}` failed: {done.stderr.strip()}")
    return done.stdout


def _describe(name: str) -> dict[str, Any]:
    links = json.loads(_ip("-json", "link", "show"))
    return next((link for link in links if link.get("ifname") == name), {})


@contextmanager
def _muted_log() -> Iterator[None]:
    """For blocks that are made meanwhile. GNU Radio can do this from 3.10.5 on."""
    log = gr.logging()
    level, set_level = log.default_level(), getattr(log, "set_default_level", lambda level: None)
    set_level(gr.log_levels.off)
    try:
        yield
    finally:
        set_level(level)


class Tun:
    """The interface is up from now on. If it is new, it goes when the process ends."""

    def __init__(self, options: TunOptions) -> None:
        from gnuradio import network

        name = options.name
        mtu = options.mtu or _describe(name).get("mtu", _DEFAULT_MTU)
        try:
            with _muted_log():  # it would tell the user to run ifconfig
                # It cuts packets off at this size, whatever MTU the interface gets later.
                self._block = network.tuntap_pdu(name, LARGEST_PDU, True)
        except RuntimeError:
            _try_to_open(name)
            raise ValueError(f"--tun {name}: the interface could not be made") from None
        # Only what differs, since the owner of an interface that root made may change nothing.
        now = _describe(name)
        if now["mtu"] != mtu:
            _ip("link", "set", "dev", name, "mtu", str(mtu))
        if options.address:
            _ip("address", "replace", options.address, "dev", name)
        if "UP" not in now["flags"]:
            _ip("link", "set", "dev", name, "up")

    def connect(self, flowgraph: gr.top_block, node: Any) -> None:
        flowgraph.msg_connect(self._block, "pdus", node, PDU_IN)
        flowgraph.msg_connect(node, PDU_OUT, self._block, "pdus")

    def close(self) -> None:
        """The block reads on after the flowgraph, and would abort on a receiver that is gone."""
        port = pmt.intern("pdus")
        receivers = self._block.message_subscribers(port)
        for index in range(pmt.length(receivers)):
            self._block.message_port_unsub(port, pmt.nth(index, receivers))
