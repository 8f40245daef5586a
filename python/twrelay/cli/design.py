"""`twrelay design`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, Optional

import typer
from rich.table import Table

from . import options, terminal

if TYPE_CHECKING:
    from ..channels.fading import Fading
    from ..files.channels import ChannelFile

_WIDEST = 16  # columns
_MATRICES = {
    "a1": "source 1's precoder",
    "a2": "source 2's precoder",
    "ar": "the relay's matrix",
    "w1": "the decoder at source 1",
    "w2": "the decoder at source 2",
}


def _matrix_file(meaning: str) -> Any:
    return typer.Option(None, metavar="FILE", help=meaning, show_default=False)


def design(
    file: Optional[Path] = typer.Argument(
        None, help="An .npz or .mat file of channels.", show_default="one Rayleigh link"
    ),
    h1: Optional[Path] = _matrix_file("Source 1 to relay (M×N), as .npy, CSV or text."),
    h2: Optional[Path] = _matrix_file("Source 2 to relay."),
    g1: Optional[Path] = _matrix_file("Relay to source 1 (N×M); h1 transposed by default."),
    g2: Optional[Path] = _matrix_file("Relay to source 2; h2 transposed by default."),
    normalize: bool = options.NORMALIZE,
    antennas: Optional[str] = options.ANTENNAS,
    streams: Optional[str] = options.STREAMS,
    method: str = options.METHOD,
    option: Optional[list[str]] = options.OPTION,
    balance: bool = options.BALANCE,
    receiver: str = options.RECEIVER,
    snr: float = options.SNR,
    k_factor: Optional[float] = options.K_FACTOR,
    correlation: Optional[float] = options.CORRELATION,
    seed: int = options.SEED,
    save: Optional[Path] = typer.Option(
        None, metavar="OUT", help="Save the design, as .npz or .mat.", show_default=False
    ),
    as_json: bool = options.JSON,
) -> None:
    """Design the precoders for the channels in a file."""
    matrix_files = {"h1": h1, "h2": h2, "g1": g1, "g2": g2}
    # Loading a user's method runs their code, which may print.
    with terminal.checking_input(), terminal.stdout_to_stderr():
        with terminal.loading_modules():
            from ..channels.fading import Fading
            from ..common.checks import whole_number
            from ..experiments.design_run import DesignRun
            from ..experiments.flags import parse_antennas, parse_options, parse_streams
            from ..files.channels.gain import mean_gain_db
            from ..files.designs import save_design
            from ..precoding.methods import method_options

        whole_number("seed", seed, 0, 2**63 - 1)
        arguments = {
            **({"seed": seed} if "seed" in method_options(method) else {}),
            **parse_options(option),
            "method": method,
            "streams": parse_streams(streams),
            "balance": balance,
            "receiver": receiver,
        }
        if save:
            _check_save(save, [file, *matrix_files.values()], method)
        fading = Fading(**options.given(k_factor=k_factor, correlation=correlation))
        channels = _channels(file, matrix_files, normalize, parse_antennas(antennas), fading, seed)
        link = channels.link(snr)
        single = math.prod(link.batch_shape) == 1
        run = DesignRun(link, arguments, keep_designs=single or save is not None)

    interrupted, refusal = False, None
    with terminal.running(), terminal.progress_bar("Links", hidden=as_json or single) as progress:
        try:
            run.execute(progress)
        except KeyboardInterrupt:
            interrupted = True
        except ValueError as cause:  # the method does not fit the antennas, say
            refusal = cause
    if refusal:
        terminal.fail(terminal.BAD_INPUT, refusal)
    if not run.done:
        terminal.exit_interrupted("no link was finished")

    if save:
        notes: dict[str, Any] = {"method": method, "receiver": receiver, "snr_db": snr}
        if channels.subcarriers is not None and run.done == run.total:
            notes["subcarriers"] = channels.subcarriers
        try:
            with terminal.running():
                save_design(save, *run.result(), **notes)
        except KeyboardInterrupt:
            terminal.exit_interrupted(f"{save} was not written")
    means = run.means()
    result = {
        "method": method,
        "receiver": receiver,
        "antennas": link.antennas,
        "streams": [len(means["mse2"]), len(means["mse1"])],
        "snr_db": snr,
        "links": run.done,
        **means,
        "channel_gain_db": mean_gain_db(channels.channels),
        "warnings": channels.notes,
        "saved": str(save) if save else None,
    }
    if as_json:
        terminal.print_json(result)
    else:
        _print_summary(result, vars(run.result()[0]) if single else {})
    if interrupted:
        terminal.exit_interrupted(f"the results are for the first {run.done} of {run.total} links")


def _check_save(save: Path, inputs: list[Path | None], method: str) -> None:
    from ..common.outputs import refuse_overlap
    from ..common.user_code import file_of
    from ..files.designs import check_destination

    channels = [("read as channels", path) for path in inputs]
    refuse_overlap([*channels, file_of("a method", method)], [("--save", save)])
    check_destination(save)


def _channels(
    file: Path | None,
    matrix_files: dict[str, Path | None],
    normalize: bool,
    antennas: tuple[int, ...] | None,
    fading: "Fading",
    seed: int,
) -> "ChannelFile":
    from ..common.antennas import as_flag
    from ..experiments.design_run import random_file
    from ..files.channels import load_channels

    if not file and not any(matrix_files.values()):
        if normalize:
            raise ValueError("normalize is for a channel file, and none is given")
        return random_file(fading, antennas or (2, 2), seed)
    fading.refuse_with_file()
    loaded = load_channels(file, normalize, **matrix_files)
    if antennas not in (None, loaded.channels.antennas):
        held = as_flag(loaded.channels.antennas)
        raise ValueError(f"{file or matrix_files['h1']}: it is for --antennas {held}")
    return loaded


def _decibels(ratio: float) -> str:
    return f"{10 * math.log10(ratio):.1f}" if ratio > 1e-30 else "off"


def _print_summary(result: dict[str, Any], matrices: dict[str, Any]) -> None:
    from ..common.antennas import as_product
    from ..files.channels.gain import gain_advice

    console = terminal.console()
    (d1, d2), links = result["streams"], result["links"]
    console.print(
        f"{as_product(result['antennas'])} antennas, {d1}+{d2} streams, {result['snr_db']:g} dB, "
        f"{result['receiver'].upper()} receiver: "
        + ("1 link" if links == 1 else f"means over {links} links")
    )
    table = Table("")
    for title in (result["method"], "no precoding"):
        table.add_column(title, justify="right")
    prefixes = ("", "none_")
    table.add_row("Total-MSE", *(f"{result[p + 'total_mse']:.4g}" for p in prefixes))
    table.add_row("Sum rate, bits", *(f"{result[p + 'sum_rate']:.4g}" for p in prefixes))
    for sender, receiver in ((1, 2), (2, 1)):
        table.add_section()
        for stream in range(len(result[f"mse{receiver}"])):
            label = f"Source {sender} to {receiver}, stream {stream + 1}"
            mse, sinr = (
                [result[f"{p}{figure}{receiver}"][stream] for p in prefixes]
                for figure in ("mse", "sinr")
            )
            table.add_row(f"{label}: MSE", *(f"{value:.4g}" for value in mse))
            table.add_row(f"{label}: SINR, dB", *map(_decibels, sinr))
    table.add_section()
    for index, node in enumerate(("source 1", "source 2", "relay")):
        shares = (f"{result[p + 'power'][index]:.3f}" for p in prefixes)
        table.add_row(f"Power ÷ limit: {node}", *shares)
    console.print(table)

    for name, meaning in _MATRICES.items():
        if name in matrices and matrices[name].shape[-1] > _WIDEST:
            console.print(f"{name}, {meaning}, is too wide to print: see --save")
        elif name in matrices and matrices[name].size:
            console.print(f"{name}, {meaning}")
            rows = matrices[name].reshape(matrices[name].shape[-2:])
            cells = [[f"{entry.real:.4g}{entry.imag:+.4g}i" for entry in row] for row in rows]
            width = 2 + max(len(cell) for row in cells for cell in row)
            for row in cells:
                console.print("".join(cell.rjust(width) for cell in row), soft_wrap=True)
    if advice := gain_advice(result["channel_gain_db"]):
        console.print(advice)
    if result["saved"]:
        console.print(f"Saved {result['saved']}", soft_wrap=True)
