"""`twrelay soak`."""

from typing import Any, Optional

import typer
from rich.table import Table

from . import options, terminal


def soak(
    frames: int = typer.Option(100_000, metavar="COUNT", help="Frames to run."),
    radio: str = typer.Option("harsh", metavar="NAME", help=options.RADIO_HELP),
    turnaround: Optional[float] = options.TURNAROUND,
    interference: Optional[float] = options.INTERFERENCE,
    antennas: Optional[str] = options.ANTENNAS,
    snr: float = options.SNR,
    doppler: float = typer.Option(0.1, metavar="HZ", help="The largest Doppler shift."),
    first_frame: int = typer.Option(
        0, metavar="NUMBER", help="The relay's first frame number. They wrap at 65536."
    ),
    protocol: Optional[int] = options.PROTOCOL,
    preset: Optional[str] = options.PRESET,
    seed: int = options.SEED,
    as_json: bool = options.JSON,
) -> None:
    """Run a link for a long time, and fail on a hang, a wrong byte or a leak."""
    with terminal.checking_input(), terminal.stdout_to_stderr():
        with terminal.loading_modules():
            from ..experiments.flags import parse_antennas
            from ..experiments.loopback.soak import Soak

        counts = parse_antennas(antennas) or (2, 2)
        numerology = options.given(protocol=protocol, preset=preset)
        air = options.given(
            snr=snr, doppler=doppler, turnaround=turnaround, interference=interference
        )
        run = Soak(frames, counts, radio, first_frame, seed, numerology, **air)

    interrupted = False
    try:
        with terminal.running(), terminal.progress_bar("Frames", hidden=as_json) as progress:
            run.execute(progress)
    except KeyboardInterrupt:
        interrupted = True
    result = run.report()
    (terminal.print_json if as_json else _print_summary)(result)
    if interrupted:
        terminal.exit_interrupted(f"the results are for the first {result['frames']} frames")
    if result["faults"]:
        terminal.fail(terminal.FAILED, "; ".join(result["faults"]))


def _print_summary(result: dict[str, Any]) -> None:
    table = Table("Frames", "CPU seconds", "Memory (MB)")
    for part in result["parts"]:
        table.add_row(str(part["frames"]), f"{part['cpu_seconds']:.1f}", f"{part['megabytes']:.1f}")
    console = terminal.console()
    console.print(table)
    console.print(
        "{frames} frames on {radio} emulated radios: {overflows} overflows, {late_bursts} late "
        "bursts, {announcements} announcements\n"
        "Turnaround {turnaround:g} s, {interference:g} bursts of interference a second\n"
        "Delivered {bytes_delivered[0]} and {bytes_delivered[1]} bytes, {bytes_wrong} wrong\n"
        "Longest time without a packet: {longest_outage} frames, of {allowed_outage} allowed\n"
        "Highest power ÷ limit: {peak_power:.3f}".format(**result)
    )
