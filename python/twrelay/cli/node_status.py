"""A node's state, for people. It goes to standard error, since standard output may hold a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.table import Table

Status = dict[str, Any]
_CLEAR_LINE = "\r\x1b[K"
_COUNTERS = (
    "lost",
    "late",
    "skipped",
    "overflows",
    "underflows",
    "dropped",
    "missed_designs",
    "design_failures",
)


def describe_shares(shares: dict[str, float]) -> str:
    return ", ".join(f"{name} in {max(share, 0.01):.0%}" for name, share in shares.items())


def status_line(status: Status) -> str:
    parts = [f"{status['node']} {status['seconds']:.1f} s"]
    if "sources" in status:
        for number, source in enumerate(status["sources"], start=1):
            snr = f" {source['snr_db']:.0f} dB" * (source["state"] == "heard")
            parts.append(f"source{number} {source['state']}{snr}")
        parts.append(status["method"])
    elif status["state"] == "searching":
        parts.append("searching")
    else:
        parts.append(f"{status['state']} {status['snr_db']:.0f} dB {status['offset_hz']:+.0f} Hz")
    if packets := status.get("packets"):
        sent, received = packets["bytes_acknowledged"], packets["bytes_delivered"]
        parts.append(f"out {sent / 1e3:.0f} kB, in {received / 1e3:.0f} kB")
    if tun := status.get("tun"):
        parts.append(f"{tun['name']} dropped {tun['dropped']}")
    parts.append(f"rms {status['rx_rms']:.3f}")
    if status["gain_changes"]:
        parts.append(f"gains rx {status['rx_gain']:g} tx {status['tx_gain']:g}")
    if margin_db := status.get("load_margin_db"):
        parts.append(f"load margin {margin_db:g} dB")
    if (hit := status.get("hit_share", 0)) >= 5e-3:
        parts.append(f"interference {hit:.0%}")
    parts += [f"tone at {hertz / 1e3:+.1f} kHz" for hertz in status.get("tones_hz", ())]
    parts += [f"{name.replace('_', ' ')} {status[name]}" for name in _COUNTERS if status.get(name)]
    return " | ".join(parts)


@contextmanager
def live_line(
    quiet: bool, describe: Callable[[Status], str] = status_line
) -> Iterator[Callable[[Status, list[str]], None]]:
    """Yields a function of the status and any advice. Off a terminal, it prints a line a second."""
    console = Console(stderr=True)
    on_terminal, due = console.is_terminal and not quiet, 0.0

    def show(status: Status, advice: list[str]) -> None:
        nonlocal due
        for text in advice:
            print(f"{_CLEAR_LINE * on_terminal}twrelay: {text}", file=sys.stderr)
        if not quiet and time.monotonic() >= due:
            due = time.monotonic() + (0.25 if on_terminal else 1.0)
            line = describe(status)
            text = _CLEAR_LINE + line[: console.width - 1] if on_terminal else line + "\n"
            print(text, end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(_CLEAR_LINE * on_terminal, end="", file=sys.stderr, flush=True)


def print_final(status: Status) -> None:
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    if status.get("goodput"):
        console.print(
            f"Locked after {status['lock_seconds']:.2f} s; goodput from the partner since: "
            f"{status['goodput']:.3f} bits a sample; "
            f"last sent: {status['streams']} × {status['mcs']}"
        )
    console.print(status_line(status))
    if share := status.get("method_share"):
        console.print(f"Method: {describe_shares(share)} of the frames")
    if methods := status.get("methods"):
        table = Table("Method", "Frames", "MSE", "Predicted", "BER", "Packet loss")
        for row in methods:
            figures = (f"{row[key]:.4g}" for key in ("mse", "predicted_mse", "ber", "packet_loss"))
            table.add_row(row["method"], str(row["frames"]), *figures)
        console.print(table)
