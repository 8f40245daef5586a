"""`twrelay sweep`."""

import sys
from collections import Counter
from contextlib import closing, redirect_stdout
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, Optional

import typer
from rich import box
from rich.table import Table

from . import options, terminal

if TYPE_CHECKING:
    from ..experiments.sweep.engine import SweepRun


def sweep(
    methods: str = typer.Option(
        "direct,none",
        "--methods",
        "--method",
        metavar="A,B",
        help="The designs to compare: names, or FILE.py:FUNCTION.",
    ),
    snr: str = typer.Option(
        "0:30:5",
        metavar="DB",
        help="FIRST:LAST:STEP with both ends included, a list, or one value.",
    ),
    channels: Optional[int] = typer.Option(
        None, metavar="COUNT", help="Channels per point.", show_default="1000, or all of a file"
    ),
    symbols: int = typer.Option(256, metavar="COUNT", help="QPSK symbols per channel and stream."),
    antennas: Optional[str] = options.ANTENNAS,
    streams: Optional[str] = options.STREAMS,
    receiver: str = options.RECEIVER,
    balance: bool = options.BALANCE,
    option: Optional[list[str]] = options.OPTION,
    seed: int = options.SEED,
    channel: Optional[Path] = typer.Option(
        None, metavar="FILE", help="A channel file.", show_default="Rayleigh fading"
    ),
    normalize: bool = options.NORMALIZE,
    independent: bool = typer.Option(
        False, "--independent", help="Draw G independently of H, instead of G = Hᵀ."
    ),
    gain2: float = typer.Option(0.0, metavar="DB", help="Gain on both channels of source 2."),
    workers: Optional[int] = options.WORKERS,
    scheduler: Optional[str] = options.SCHEDULER,
    out: Optional[Path] = typer.Option(
        None,
        metavar="DIR",
        help="Receives CSV, JSON, plots and a checkpoint to resume from.",
        show_default=False,
    ),
    as_json: bool = options.JSON,
) -> None:
    """Compare designs by Monte Carlo: Total-MSE and QPSK BER against SNR."""
    with terminal.checking_input(), redirect_stdout(sys.stderr):  # a user's method may print
        from ..experiments.sweep import outputs
        from ..experiments.sweep.engine import SweepRun
        from ..experiments.sweep.spec import Curve, Sweep
        from ..files.channels.gain import gain_advice

        link = options.parse_antennas(antennas), options.parse_streams(streams)
        curves = [
            Curve(name, name, *link, receiver, balance, own)
            for name, own in _methods_with_options(methods, options.parse_options(option))
        ]
        wanted = Sweep(
            curves,
            parse_snr(snr),
            channels=channels,
            seed=seed,
            reciprocal=not independent,
            symbols=symbols,
            channel_file=channel,
            normalize=normalize,
            gain2=gain2,
        )
        if out:
            outputs.check_folder(out, wanted)
        run = SweepRun(wanted, out=out, scheduler=scheduler, workers=workers)

    if advice := gain_advice(run.plan.file_gain_db):
        print(advice, file=sys.stderr)
    if run.done and not as_json:
        print(f"Resuming from {out}: {run.done} of {run.total} tasks are done", file=sys.stderr)
    interrupted = False
    with closing(run), terminal.running():
        try:
            with terminal.progress_bar("Tasks", hidden=as_json) as progress:
                run.execute(progress)
            if out:
                outputs.write_plots(out, run.rows(), _describe(run))
        except KeyboardInterrupt:
            interrupted = True
        finally:
            if out and run.done:
                outputs.write_tables(out, run)

    if as_json:
        terminal.print_json(outputs.report(run))
    else:
        _print_table(run)
        if out and not interrupted:
            names = outputs.CSV_NAME, outputs.JSON_NAME, *outputs.PLOT_NAMES.values()
            print(f"Wrote {', '.join(names)} in {out}")
    if interrupted:
        advice = "the same command resumes" if out else "with --out DIR a sweep can resume"
        terminal.exit_interrupted(f"{run.done} of {run.total} tasks are done; {advice}")


def parse_snr(text: str) -> list[float]:
    """In decimal arithmetic, so that 0:0.3:0.1 ends on 0.3."""
    from ..experiments.sweep.plan import MAX_SNR_POINTS

    values: list[float] = []
    for part in text.split(","):
        try:
            numbers = [Decimal(repr(float(number))) for number in part.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 3) or not all(number.is_finite() for number in numbers):
            raise ValueError(
                f"--snr takes FIRST:LAST:STEP, a list or one value, such as 0:30:5, not {text!r}"
            )
        first, last, step = numbers if len(numbers) == 3 else (numbers[0], numbers[0], Decimal(1))
        if step == 0 or (last - first) / step < 0:
            raise ValueError(f"--snr {part}: the step does not lead from the first to the last")
        count = int((last - first) / step) + 1
        if len(values) + count > MAX_SNR_POINTS:
            raise ValueError(f"--snr {part} makes more than {MAX_SNR_POINTS} values")
        values += [float(first + index * step) for index in range(count)]
    return values


def _methods_with_options(text: str, given: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """An option goes to each method that has it."""
    from ..precoding.methods import method_options

    names = [name.strip() for name in text.split(",")]
    if not all(names):
        raise ValueError(f"--methods takes names and commas, such as direct,none, not {text!r}")
    taken = {name: method_options(name) for name in names}
    offered = dict.fromkeys(key for keys in taken.values() for key in keys)
    for key in given:
        if key not in offered:
            raise ValueError(
                f"no method in {text} has the option {key!r}; "
                f"they take {', '.join(offered) or 'none'}"
            )
    return [(name, {key: given[key] for key in given if key in taken[name]}) for name in names]


def _describe(run: "SweepRun") -> str:
    wanted, first = run.plan.sweep, run.plan.task(0, 0)
    n, m = first.antennas
    source = f"from {wanted.channel_file.name}" if wanted.channel_file else "with Rayleigh fading"
    count = f"{run.plan.channels} channel{'s' * (run.plan.channels > 1)}"
    streams = {label: "{}+{}".format(*curve["streams"]) for label, curve in run.plan.curves.items()}
    usual = Counter(streams.values()).most_common(1)[0][0]
    others = "".join(f" ({label}: {own})" for label, own in streams.items() if own != usual)
    parts = [f"{n}×{m}×{n} antennas", f"{usual} streams{others}", f"{count} {source}"]
    parts += [f"{first.curve.receiver.upper()} receiver"] + ["balanced"] * first.curve.balance
    return ", ".join(parts)


def _with_margin(mean: float, high: float | None) -> str:
    return f"{mean:.4g}" if high is None else f"{mean:.4g} ± {high - mean:.2g}"


def _print_table(run: "SweepRun") -> None:
    if not (rows := run.rows()):
        return
    partial = run.done < run.total
    table = Table(box=box.HORIZONTALS, padding=(0, 1, 0, 0), show_edge=False)
    for title in ["Method", "SNR", "Total-MSE", "Predicted", "BER"] + ["Channels"] * partial:
        table.add_column(title, justify="right" if title == "SNR" else "left", overflow="fold")
    for row, following in zip(rows, [*rows[1:], rows[-1]], strict=True):
        table.add_row(
            row.label,
            f"{row.snr_db:g} dB",
            _with_margin(row.total_mse, row.total_mse_high),
            f"{row.predicted_mse:.4g}",
            _with_margin(row.ber, row.ber_high) if row.ber else f"0 in {row.bits} bits",
            *[str(row.channels)] * partial,
            end_section=following.label != row.label,
        )
    console = terminal.console()
    console.print(_describe(run))
    console.print(table)
    console.print("± is the 95% confidence interval over channels.")
