"""`twrelay loopback`."""

from pathlib import Path
from typing import Optional

import typer

from . import options, terminal
from .loopback_summary import print_summary

_GAIN_HELP = "With --path-loss: one for all, or those of source 1, source 2 and the relay."


def loopback(
    phy: options.Phy = typer.Option(
        "ofdm", help="Three emulated radios, or the paper's flat channel."
    ),
    antennas: Optional[str] = options.ANTENNAS,
    streams: Optional[str] = options.STREAMS,
    method: str = options.METHOD,
    option: Optional[list[str]] = options.OPTION,
    balance: bool = options.BALANCE,
    no_fallback: bool = options.NO_FALLBACK,
    receiver: str = options.RECEIVER,
    estimator: Optional[str] = options.ESTIMATOR,
    predictor: Optional[str] = options.PREDICTOR,
    snr: Optional[float] = options.optional(None, "DB", options.SNR.help, "20"),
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
        help="Frames for which a channel realisation holds.",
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
        None, metavar="DIR", help="Where to write at_source1.bin and at_source2.bin."
    ),
    as_json: bool = options.JSON,
    trace: Optional[Path] = options.optional(
        None, "FILE.npz", "Keep each frame's true and estimated CSI, matrices, SINR and MCS."
    ),
    k_factor: Optional[float] = options.K_FACTOR,
    correlation: Optional[float] = options.CORRELATION,
    delay_spread: Optional[float] = options.DELAY_SPREAD,
    doppler: Optional[float] = options.DOPPLER,
    sample_rate: Optional[float] = options.SAMPLE_RATE,
    radio: Optional[str] = options.RADIO,
    turnaround: Optional[float] = options.TURNAROUND,
    interference: Optional[float] = options.INTERFERENCE,
    path_loss: Optional[str] = options.optional(
        options.OFDM, "DB", "Each source's loss to the relay, or L1,L2. The gains then set the SNR."
    ),
    tx_gain: Optional[str] = options.optional(options.OFDM, "DB", _GAIN_HELP, "70"),
    rx_gain: Optional[str] = options.optional(options.OFDM, "DB", _GAIN_HELP, "50"),
    agc: bool = typer.Option(
        False,
        "--agc",
        help="Automatic receive gains, and power control by the relay.",
        rich_help_panel=options.OFDM,
    ),
    lo_offset: Optional[float] = options.LO_OFFSET,
    mcs: Optional[str] = options.MCS,
    one_way: bool = options.ONE_WAY,
    protocol: Optional[int] = options.PROTOCOL,
    preset: Optional[str] = options.PRESET,
    fft_size: Optional[int] = options.FFT_SIZE,
    prefix: Optional[int] = options.PREFIX,
    frame_symbols: Optional[int] = options.FRAME_SYMBOLS,
    head_pad: Optional[int] = options.HEAD_PAD,
    tail_pad: Optional[int] = options.TAIL_PAD,
    subcarriers: Optional[int] = options.optional(
        None, "K", "Used subcarriers.", "13/16 of the FFT; with flat 16, or the file's"
    ),
    loss: Optional[float] = options.optional(
        options.FLAT, "SHARE", "The share of frames that get lost.", "0"
    ),
) -> None:
    """Run two sources and a relay in a closed loop, in one flowgraph."""
    flags = locals() | {"phy": phy.value}
    del flags["as_json"]
    with terminal.checking_input(), terminal.stdout_to_stderr():
        with terminal.loading_modules():
            from ..experiments.loopback.command import flowgraph_of, outcome
            from ..experiments.loopback.ofdm import OfdmLoopback

        flowgraph = flowgraph_of(flags)

    interrupted = False
    label = "Bytes" if phy is options.Phy.ofdm and (send1 or send2) else "Frames"
    try:
        with (
            terminal.running(flowgraph.transfers.whereabouts),
            terminal.progress_bar(label, hidden=as_json) as progress,
        ):
            flowgraph.execute(progress)
    except KeyboardInterrupt:
        interrupted = True
    with terminal.running():
        result = dict(outcome(flowgraph))
    (terminal.print_json if as_json else print_summary)(result)
    gaps = flowgraph.gaps() if isinstance(flowgraph, OfdmLoopback) else []
    if interrupted:
        note = f"the results are for the first {result['frames']} frames"
        terminal.exit_interrupted("; ".join(filter(None, [note, result["failure"], *gaps])))
    if result["failure"]:
        terminal.fail(terminal.FAILED, "; ".join([result["failure"], *gaps]))
    if result["total_mse"] is None:
        terminal.fail(
            terminal.FAILED,
            f"no frame arrived, with --loss {loss:g}" if loss else "no frame arrived",
        )
