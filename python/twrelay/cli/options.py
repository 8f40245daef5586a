"""Flags that several subcommands share."""

from enum import Enum
from pathlib import Path
from typing import Any

import typer


class Phy(str, Enum):
    ofdm = "ofdm"
    flat = "flat"


ANTENNAS = typer.Option(
    None,
    metavar="N,M",
    help="Antennas at each source and at the relay, or N1,M,N2.",
    show_default="2,2",
)
STREAMS = typer.Option(
    None, metavar="D", help="Streams per source: D, or D1,D2.", show_default="min(N, M)"
)
METHOD = typer.Option(
    "direct",
    metavar="NAME",
    help="direct, iterative, parallel, parallel-uniform, selection, relay-direct, relay-zf, "
    "relay-mmse, none, or your own as FILE.py:FUNCTION.",
)
OPTION = typer.Option(
    None,
    "--option",
    metavar="NAME=VALUE",
    help="A method's option, such as rounds=100. Repeatable.",
)
BALANCE = typer.Option(False, "--balance", help="Give each source's streams equal MSE.")
NO_FALLBACK = typer.Option(
    False, "--no-fallback", help="Keep the method even if its CSI is too stale for it."
)
ESTIMATOR = typer.Option(
    None, metavar="FILE.py:FUNCTION", help="Your own channel estimator.", show_default=False
)
PREDICTOR_HELP = "Your own channel predictor, or none to design on the latest estimate."
PREDICTOR = typer.Option(None, metavar="FILE.py:FUNCTION", help=PREDICTOR_HELP, show_default=False)
RECEIVER = typer.Option("mmse", metavar="mmse|zf", help="The decoder at each source.")
SEED = typer.Option(0, metavar="S", help="The same seed gives the same result.")
SNR = typer.Option(
    20.0,
    metavar="DB",
    help="Power limit over noise, τ/σ², for channels of unit mean power.",
)
NORMALIZE = typer.Option(False, "--normalize", help="Scale a file's channels to unit mean power.")
WORKERS = typer.Option(
    None, metavar="COUNT", help="How many local processes to use.", show_default="one for each core"
)
SCHEDULER = typer.Option(
    None, metavar="ADDRESS", help="Run on this Dask cluster.", show_default=False
)
DEFAULT_CONFIG = Path("twrelay.toml")
CONFIG = typer.Option(
    DEFAULT_CONFIG, "--config", "-c", metavar="FILE", help="The link's TOML file."
)
RECEIVE = typer.Option(None, metavar="FILE", help="Where to write the partner's file.")
LOG = typer.Option(
    None, metavar="FILE", help="Append the test pattern's JSON lines here.", show_default="stdout"
)
RECORD_CSI = typer.Option(
    None, metavar="FILE.npz", help="At the relay: keep the estimated CSI as a channel file."
)
RECOMPUTE = typer.Option(
    False,
    "--recompute",
    help="Replace finished points that other code made, instead of keeping them.",
)
FORMAT = typer.Option("png", "--format", metavar="png|pdf|svg", help="The plots' file format.")
JSON = typer.Option(False, "--json", help="Print one JSON object and nothing else.")


def optional(panel: str | None, metavar: str, text: str, default: str | bool = False) -> Any:
    """A flag whose default the work itself knows, and `default` tells."""
    return typer.Option(
        None, metavar=metavar, help=text, show_default=default, rich_help_panel=panel
    )


FLAT, OFDM, _FADING = "With --phy flat", "With --phy ofdm", "Fading"
K_FACTOR = optional(
    _FADING, "K", "The Rician K factor: direct over scattered power, not in dB.", "0"
)
CORRELATION = optional(_FADING, "R", "The correlation of neighbouring antennas, at both ends.", "0")
DELAY_SPREAD = optional(_FADING, "SECONDS", "The RMS delay spread, of an exponential profile.")
DOPPLER = optional(_FADING, "HZ", "The largest Doppler shift.", "0")
SAMPLE_RATE = optional(
    None, "HZ", "Samples a second; with flat, the band for --delay-spread.", "2e6"
)
RADIO_HELP = "The emulated radio: ideal, typical, harsh, b210, or as b210(rise_time=2e-4)."
RADIO = optional(OFDM, "NAME", RADIO_HELP, "typical")
LO_OFFSET = optional(
    OFDM, "HZ", "The receivers' oscillator offset, which moves their image out of the band.", "0"
)
INTERFERENCE_HELP = "Bursts a second at each receiver: 1.5 ms of noise as strong as the signal."
INTERFERENCE = optional(OFDM, "RATE", INTERFERENCE_HELP, "0")
TURNAROUND = optional(
    OFDM, "S", "Seconds that a host needs from receiving to sending; at least 0.002.", "the radio's"
)
MCS = optional(
    OFDM, "NAME", "Modulation and code, such as 16qam-3/4. auto also chooses streams.", "auto"
)
ONE_WAY = typer.Option(
    False, "--one-way", help="The baseline: the sources take turns.", rich_help_panel=OFDM
)
PROTOCOL = optional(OFDM, "VERSION", "The air interface: 2, or 1 for release 1's.", "2")
PRESET = optional(
    OFDM,
    "NAME",
    "Fills the settings not given: throughput, or agile for low latency and moving channels.",
)
FFT_SIZE = optional(OFDM, "SIZE", "The FFT size, a multiple of 32.", "64, or the preset's")
PREFIX = optional(OFDM, "SAMPLES", "The cyclic prefix.", "16")
FRAME_SYMBOLS = optional(OFDM, "COUNT", "OFDM symbols in a frame.", "20 ms, or the preset's")
HEAD_PAD = optional(OFDM, "SAMPLES", "Zeros ahead of a burst, while the radio comes up.", "40 µs")
TAIL_PAD = optional(OFDM, "SAMPLES", "Zeros after a burst, which the radio may cut off.", "96")


def given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}
