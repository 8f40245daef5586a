"""The Unix socket at which the UHD plug-in asks `twrelay air` for a radio."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .config import Config
from .radio_config import RadioConfig

DEVICE_TYPE = "twrelay_air"
_LONGEST_PATH = 107  # bytes in a socket's address


def is_virtual(radio: RadioConfig) -> bool:
    return radio.given_args.get("type") == DEVICE_TYPE


def socket_path(config: Config) -> Path:
    """Where the configuration's virtual radios will look, by the plug-in's rule."""
    default = os.getenv("TWRELAY_AIR_SOCKET") or f"/tmp/twrelay-air-{os.geteuid()}.sock"
    paths = set()
    for radio in config.radios.values():
        if is_virtual(radio):
            paths.add(radio.given_args.get("socket", default))
    if not paths:
        raise ValueError(
            f'{config.path} has no virtual radio; give a node args = "type={DEVICE_TYPE},node=…"'
        )
    if len(paths) > 1:
        raise ValueError(f"{config.path}: the nodes must name one socket, not {sorted(paths)}")
    return Path(paths.pop())


@contextmanager
def listening(path: Path) -> Iterator[socket.socket]:
    """Only this user may connect. A socket that a killed air left behind is replaced."""
    with _unix_socket() as listener:
        with _address_of(path) as address:
            _remove_stale(path, address)
            os.fchmod(listener.fileno(), 0o600)
            listener.bind(address)
        try:
            listener.listen()
            yield listener
        finally:
            path.unlink(missing_ok=True)


def _unix_socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK)


@contextmanager
def _address_of(path: Path) -> Iterator[str]:
    folder = os.open(path.parent, os.O_PATH)
    try:
        fits = len(bytes(path)) <= _LONGEST_PATH
        yield str(path) if fits else f"/proc/self/fd/{folder}/{path.name}"
    except OSError as error:
        raise ValueError(f"cannot listen at {path}: {error.strerror or error}") from None
    finally:
        os.close(folder)


def _remove_stale(path: Path, address: str) -> None:
    if not os.path.lexists(path):
        return
    if not path.is_socket():
        raise ValueError(f"{path} exists and is no socket; name another with socket= in args")
    with _unix_socket() as probe:
        if probe.connect_ex(address) != errno.ECONNREFUSED:
            raise ValueError(
                f"{path} is in use, probably by another `twrelay air`; stop that, or name "
                "another with socket= in args"
            )
    path.unlink()
