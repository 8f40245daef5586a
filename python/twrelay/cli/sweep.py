"""`twrelay sweep`."""

import sys
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Optional

import typer

from . import options, terminal
from .options import FLAT, OFDM, optional
from .sweep_table import print_table


def sweep(
    methods: str = typer.Option(
        "direct,none",
        "--methods",
        "--method",
        metavar="A,B",
        help="The designs to compare: names, or FILE.py:FUNCTION, each perhaps with options of its "
        "own, as in direct(objective=rate).",
    ),
    snr: Optional[str] = optional(
        None, "DB", "FIRST:LAST:STEP with both ends included, a list, or one value.", "0:30:5"
    ),
    vary: Optional[list[str]] = optional(
        None,
        "NAME=VALUES",
        "Another axis, with values as for --snr, or words: a flag, a method's option, "
        "relay_antennas or source_antennas. Repeatable.",
    ),
    phy: options.Phy = typer.Option("flat", help="The paper's model, or whole coded links."),
    channels: Optional[int] = optional(
        None, "COUNT", "Channels per point.", "1000, or all of a file; 10 with ofdm"
    ),
    antennas: Optional[str] = options.ANTENNAS,
    streams: Optional[str] = options.STREAMS,
    receiver: Optional[str] = optional(None, "mmse|zf", "The decoder at each source.", "mmse"),
    balance: bool = options.BALANCE,
    option: Optional[list[str]] = options.OPTION,
    seed: Optional[int] = optional(None, "S", "The same seed gives the same result.", "0"),
    channel: Optional[Path] = optional(None, "FILE", "A channel file.", "random fading"),
    normalize: bool = options.NORMALIZE,
    independent: bool = typer.Option(
        False, "--independent", help="Draw G independently of H; the default with ofdm."
    ),
    reciprocal: bool = typer.Option(False, "--reciprocal", help="G is Hᵀ; the default with flat."),
    gain2: Optional[float] = optional(None, "DB", "Gain on both channels of source 2.", "0"),
    sample_rate: Optional[float] = options.SAMPLE_RATE,
    per_channel: bool = typer.Option(
        False, "--per-channel", help="Keep each channel's figures, for CDFs."
    ),
    out: Optional[Path] = optional(
        None, "DIR", "The folder for CSV, JSON and plots. Only what it lacks is computed."
    ),
    format: str = options.FORMAT,
    recompute: bool = options.RECOMPUTE,
    workers: Optional[int] = options.WORKERS,
    scheduler: Optional[str] = options.SCHEDULER,
    as_json: bool = options.JSON,
    k_factor: Optional[float] = options.K_FACTOR,
    correlation: Optional[float] = options.CORRELATION,
    delay_spread: Optional[float] = options.DELAY_SPREAD,
    doppler: Optional[float] = options.DOPPLER,
    snr1: Optional[float] = optional(FLAT, "DB", "Source 1's own power over the noise.", "--snr"),
    snr2: Optional[float] = optional(FLAT, "DB", "Source 2's own power over the noise.", "--snr"),
    snr_relay: Optional[float] = optional(
        FLAT, "DB", "The relay's own power over the noise.", "--snr"
    ),
    relay_position: Optional[float] = optional(
        FLAT, "SHARE", "The relay's place, from 0 at source 1 to 1 at source 2.", "0.5"
    ),
    path_loss_exponent: Optional[float] = optional(
        FLAT, "N", "The exponent for --relay-position.", "3"
    ),
    csi_error: Optional[float] = optional(
        FLAT, "V", "Design on channels with CN(0, V) added.", "0"
    ),
    csi_age: Optional[float] = optional(
        FLAT, "SECONDS", "With --doppler, design on channels of this age.", "0.02"
    ),
    stale_receivers: bool = typer.Option(
        False,
        "--stale-receivers",
        help="The receivers have only the designer's CSI.",
        rich_help_panel=FLAT,
    ),
    subcarriers: Optional[int] = optional(
        None,
        "K",
        "Subcarriers of each channel.",
        "1; 16 with --delay-spread; with ofdm 13/16 of the FFT",
    ),
    symbols: Optional[int] = optional(
        FLAT, "COUNT", "Symbols simulated on each channel and stream.", "256"
    ),
    modulation: Optional[str] = optional(
        FLAT, "NAME", "bpsk, qpsk, 16qam, 64qam or 256qam.", "qpsk"
    ),
    outage_rate: Optional[float] = optional(
        FLAT, "BITS", "A direction with a lower rate is in outage.", "1"
    ),
    frames: Optional[int] = optional(OFDM, "COUNT", "Frames on each channel.", "100"),
    radio: Optional[str] = options.RADIO,
    turnaround: Optional[float] = options.TURNAROUND,
    interference: Optional[float] = options.INTERFERENCE,
    lo_offset: Optional[float] = options.LO_OFFSET,
    mcs: Optional[str] = options.MCS,
    one_way: bool = options.ONE_WAY,
    no_fallback: bool = typer.Option(
        False,
        "--no-fallback",
        help="Keep the method even if its CSI is stale.",
        rich_help_panel=OFDM,
    ),
    estimator: Optional[str] = optional(OFDM, "FILE.py:FUNCTION", "Your own channel estimator."),
    predictor: Optional[str] = optional(OFDM, "FILE.py:FUNCTION", options.PREDICTOR_HELP),
    hold: Optional[int] = optional(
        OFDM, "FRAMES", "Frames for which a channel realisation holds.", "static; for a file 100"
    ),
    delay: Optional[int] = optional(
        OFDM, "FRAMES", "Frames until the relay forwards.", "the turnaround"
    ),
    protocol: Optional[int] = options.PROTOCOL,
    preset: Optional[str] = options.PRESET,
    fft_size: Optional[int] = options.FFT_SIZE,
    prefix: Optional[int] = options.PREFIX,
    frame_symbols: Optional[int] = options.FRAME_SYMBOLS,
    head_pad: Optional[int] = options.HEAD_PAD,
    tail_pad: Optional[int] = options.TAIL_PAD,
) -> None:
    """Compare designs by Monte Carlo, over SNR or any other axis."""
    flags = locals() | {"phy": phy.value}
    del flags["as_json"]
    with terminal.checking_input(), terminal.stdout_to_stderr(), redirect_stdout(sys.stderr):
        with terminal.loading_modules():
            from ..experiments.sweep.command import SweepCommand

        command = SweepCommand(flags)

    run, interrupted = command.run, False
    if run.done and not as_json:
        print(f"Resuming from {out}: {run.done} of {run.total} tasks are done", file=sys.stderr)
    with closing(command), terminal.running():
        try:
            with terminal.progress_bar("Tasks", hidden=as_json) as progress:
                command.execute(progress)
        except KeyboardInterrupt:
            interrupted = True

    (terminal.print_json if as_json else print_table)(dict(command.result()))
    if interrupted:
        advice = "the same command resumes" if out else "with --out DIR a sweep can resume"
        terminal.exit_interrupted(f"{run.done} of {run.total} tasks are done; {advice}")
    if out and not as_json:
        print(f"Wrote {', '.join(command.files)} in {out}")
