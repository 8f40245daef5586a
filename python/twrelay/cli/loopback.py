"""`twrelay loopback`."""

from enum import Enum
from pathlib import Path
from typing import Any, Optional

import typer
from rich.table import Table

from . import options, terminal


class Phy(str, Enum):
    flat = "flat"


def loopback(
    phy: Phy = typer.Option("flat", help="The physical layer."),
    antennas: Optional[str] = options.ANTENNAS,
    streams: Optional[str] = options.STREAMS,
    method: str = options.METHOD,
    option: Optional[list[str]] = options.OPTION,
    balance: bool = options.BALANCE,
    receiver: str = options.RECEIVER,
    snr: float = options.SNR,
    seed: int = options.SEED,
    frames: Optional[int] = typer.Option(
        None, metavar="COUNT", help="Frames to run.", show_default="100, or until files are across"
    ),
    channel: Optional[Path] = typer.Option(
        None, metavar="FILE", help="A channel file.", show_default="Rayleigh fading"
    ),
    normalize: bool = options.NORMALIZE,
    hold: Optional[int] = typer.Option(
        None, metavar="FRAMES", help="Frames per realisation.", show_default="static; 20 for a file"
    ),
    delay: Optional[int] = typer.Option(
        None, metavar="FRAMES", help="Frames until the relay forwards.", show_default="0"
    ),
    gain2: float = typer.Option(0.0, metavar="DB", help="Gain on both channels of source 2."),
    subcarriers: Optional[int] = typer.Option(
        None, metavar="K", help="Parallel subcarriers.", show_default="16, or the file's"
    ),
    loss: float = typer.Option(0.0, metavar="SHARE", help="The share of frames that get lost."),
    reciprocal: bool = typer.Option(
        False, "--reciprocal", help="The relay takes G = Hᵀ instead of having G fed back."
    ),
    send1: Optional[Path] = typer.Option(None, metavar="FILE", help="A file for source 1 to send."),
    send2: Optional[Path] = typer.Option(None, metavar="FILE", help="A file for source 2 to send."),
    out: Optional[Path] = typer.Option(
        None, metavar="DIR", help="Receives at_source1.bin and at_source2.bin."
    ),
    as_json: bool = options.JSON,
) -> None:
    """Run two sources and a relay in a closed loop, in one flowgraph."""
    with terminal.checking_input():
        from ..experiments.loopback.flat import FlatLoopback
        from ..experiments.loopback.scenario import Scenario

        scenario = Scenario(
            antennas=options.parse_antennas(antennas),
            streams=options.parse_streams(streams),
            subcarriers=subcarriers,
            method=method,
            options={**options.parse_options(option), "balance": balance},
            receiver=receiver,
            snr=snr,
            seed=seed,
            frames=frames,
            channel=channel,
            normalize=normalize,
            hold=hold,
            delay=delay,
            gain2=gain2,
            loss=loss,
            reciprocal=reciprocal,
            send=(send1, send2),
            out=out,
        )
        flowgraph = FlatLoopback(scenario)

    interrupted = False
    try:
        with terminal.running(), terminal.progress_bar("Frames", hidden=as_json) as progress:
            flowgraph.execute(progress)
    except KeyboardInterrupt:
        interrupted = True
    result = {"method": method, **flowgraph.report()}
    (terminal.print_json if as_json else _print_summary)(result)
    if interrupted:
        terminal.exit_interrupted(f"the results are for the first {result['frames']} frames")
    if result["total_mse"] is None:
        terminal.fail(terminal.FAILED, "no frame arrived")


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"


def _print_summary(result: dict[str, Any]) -> None:
    console = terminal.console()
    (n, m), (d1, d2) = result["antennas"], result["streams"]
    console.print(
        f"{n}×{m}×{n} antennas, {d1}+{d2} streams, {result['subcarriers']} subcarriers, "
        f"{result['snr_db']:g} dB: {result['frames']} frames, {result['frames_lost']} lost"
    )
    table = Table("", "Total-MSE", "BER")
    for label, mse, ber in (
        (f"Measured with {result['method']}, whole run", "total_mse", "ber"),
        (f"Measured with {result['method']}, second half", "settled_mse", "settled_ber"),
        ("Optimum, predicted for perfect CSI", "optimum_mse", "optimum_ber"),
        ("No precoding, predicted for perfect CSI", "none_mse", "none_ber"),
    ):
        table.add_row(label, _figure(result[mse]), _figure(result[ber]))
    console.print(table)
    console.print(
        "Power over its limit: source 1 {:.3f}, source 2 {:.3f}, relay {:.3f}".format(
            *result["power"]
        )
    )
    for file in result["files"]:
        console.print(
            f"File from source {file['source']}: {file['bytes']} bytes, {file['bytes_lost']} lost"
        )
