"""`twrelay loopback`."""

from enum import Enum
from pathlib import Path
from typing import Any, Optional

import typer

from . import options, terminal
from .loopback_summary import print_summary

_FLAT, _OFDM = "With --phy flat", "With --phy ofdm"


class Phy(str, Enum):
    ofdm = "ofdm"
    flat = "flat"


def _only(panel: str, metavar: str, text: str, default: str) -> Any:
    return typer.Option(
        None, metavar=metavar, help=text, show_default=default, rich_help_panel=panel
    )


def loopback(
    phy: Phy = typer.Option("ofdm", help="Three emulated radios, or the paper's flat channel."),
    antennas: Optional[str] = options.ANTENNAS,
    streams: Optional[str] = options.STREAMS,
    method: str = options.METHOD,
    option: Optional[list[str]] = options.OPTION,
    balance: bool = options.BALANCE,
    no_fallback: bool = options.NO_FALLBACK,
    receiver: str = options.RECEIVER,
    estimator: Optional[str] = options.ESTIMATOR,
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
        None,
        metavar="FRAMES",
        help="Frames per realisation.",
        show_default="static; for a file 100, or 20 with flat",
    ),
    delay: Optional[int] = typer.Option(
        None,
        metavar="FRAMES",
        help="Frames until the relay forwards.",
        show_default="the radio's turnaround, or 0 with flat",
    ),
    gain2: float = typer.Option(0.0, metavar="DB", help="Gain on both channels of source 2."),
    reciprocal: bool = typer.Option(
        False, "--reciprocal", help="G is Hᵀ. With flat, the relay then needs no feedback."
    ),
    send1: Optional[Path] = typer.Option(None, metavar="FILE", help="A file for source 1 to send."),
    send2: Optional[Path] = typer.Option(None, metavar="FILE", help="A file for source 2 to send."),
    out: Optional[Path] = typer.Option(
        None, metavar="DIR", help="Receives at_source1.bin and at_source2.bin."
    ),
    as_json: bool = options.JSON,
    radio: Optional[str] = _only(_OFDM, "NAME", "ideal, typical or harsh.", "typical"),
    mcs: Optional[str] = _only(
        _OFDM, "NAME", "Modulation and code, such as 16qam-3/4. auto also chooses streams.", "auto"
    ),
    one_way: bool = typer.Option(
        False, "--one-way", help="The baseline: the sources take turns.", rich_help_panel=_OFDM
    ),
    doppler: Optional[float] = _only(_OFDM, "HZ", "Of the Rayleigh fading.", "0"),
    sample_rate: Optional[float] = _only(_OFDM, "HZ", "Samples a second.", "2e6"),
    fft_size: Optional[int] = _only(_OFDM, "SIZE", "A multiple of 32.", "64"),
    prefix: Optional[int] = _only(_OFDM, "SAMPLES", "The cyclic prefix.", "16"),
    frame_symbols: Optional[int] = _only(_OFDM, "COUNT", "OFDM symbols in a frame.", "20 ms"),
    subcarriers: Optional[int] = _only(_FLAT, "K", "Parallel subcarriers.", "16, or the file's"),
    loss: Optional[float] = _only(_FLAT, "SHARE", "The share of frames that get lost.", "0"),
) -> None:
    """Run two sources and a relay in a closed loop, in one flowgraph."""
    numerology = _given(
        sample_rate=sample_rate, fft_size=fft_size, prefix=prefix, frame_symbols=frame_symbols
    )
    air, flat = (
        _given(radio=radio, mcs=mcs, doppler=doppler, one_way=one_way or None),
        _given(subcarriers=subcarriers, loss=loss),
    )
    with terminal.checking_input(), terminal.stdout_to_stderr():
        from ..experiments.loopback.flat import FlatLoopback
        from ..experiments.loopback.ofdm import OfdmLoopback
        from ..experiments.loopback.scenario import Scenario

        for name in air | numerology if phy is Phy.flat else flat:
            other = "ofdm" if phy is Phy.flat else "flat"
            raise ValueError(f"--{name.replace('_', '-')} goes with --phy {other}")
        scenario = Scenario(
            antennas=options.parse_antennas(antennas),
            streams=options.parse_streams(streams),
            method=method,
            options={
                **options.parse_options(option),
                "balance": balance,
                **options.fallback(no_fallback),
            },
            receiver=receiver,
            estimator=estimator,
            snr=snr,
            seed=seed,
            frames=frames,
            channel=channel,
            normalize=normalize,
            hold=hold,
            delay=delay,
            gain2=gain2,
            reciprocal=reciprocal,
            numerology=numerology,
            send=(send1, send2),
            out=out,
            **air,
            **flat,
        )
        flowgraph = FlatLoopback(scenario) if phy is Phy.flat else OfdmLoopback(scenario)

    interrupted = False
    label = "Bytes" if phy is Phy.ofdm and any(scenario.send) else "Frames"
    try:
        with (
            terminal.running(flowgraph.transfers.whereabouts),
            terminal.progress_bar(label, hidden=as_json) as progress,
        ):
            flowgraph.execute(progress)
    except KeyboardInterrupt:
        interrupted = True
    result = {"method": method, "estimator": estimator, **flowgraph.report()}
    (terminal.print_json if as_json else print_summary)(result)
    for warning in result["warnings"]:
        terminal.warn(warning)
    gaps = flowgraph.gaps() if isinstance(flowgraph, OfdmLoopback) else []
    if interrupted:
        note = f"the results are for the first {result['frames']} frames"
        terminal.exit_interrupted("; ".join(filter(None, [note, result["failure"], *gaps])))
    if result["failure"]:
        terminal.fail(terminal.FAILED, "; ".join([result["failure"], *gaps]))
    if result["total_mse"] is None:
        terminal.fail(
            terminal.FAILED,
            f"no frame arrived, with --loss {scenario.loss:g}"
            if scenario.loss
            else "no frame arrived",
        )


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}
