"""What protocol 2 gains over protocol 1, and where the rest of the Gaussian rate goes."""

from collections.abc import Iterator

import numpy as np

from ...protocol.coding.mcs import AUTO, LDPC_TABLE, named
from ..loopback.runs import Report
from ..loopback.scenario import Scenario
from .study import Case, Row, Scope, Study
from .summaries import mean_of

FRAMES = 300
_POINTS = (((2, 2), 10.0), ((2, 2), 20.0), ((2, 2), 30.0), ((2, 4), 20.0), ((2, 4), 30.0))
_DELAY_SPREADS = {1: 0.0, 8: None}  # by taps


def _cases(scope: Scope) -> Iterator[Case]:
    if scope.numerology:
        raise ValueError("this study chooses the protocols and the preset itself")
    points = [each for each in _POINTS if not scope.antennas or each[0] == (2, 2)]
    for taps, spread in _DELAY_SPREADS.items():
        for antennas, snr in points[1:2] if scope.quick else points:
            scenario = Scenario(antennas, snr=snr, frames=scope.frames(FRAMES), delay_spread=spread)
            yield Case(
                {"taps": taps, "snr_db": snr},
                scope.runs(scenario, mcs=AUTO, preset="throughput"),
                scope.runs(scenario, mcs=AUTO, protocol=1),
            )


def _coded_rate(run: Report) -> float:
    """Bits a sample, if the schemes that it settled on filled every cell of every sample."""
    schemes = ((named(rate["mcs"] or AUTO, LDPC_TABLE), rate["streams"]) for rate in run["rates"])
    bits = sum(streams * mcs.efficiency for mcs, streams in schemes if mcs)
    return bits / 2 * run["subcarriers"] / run["fft_size"]


def _summarise(results: list[Report], baseline: list[Report]) -> Row:
    goodput, before = mean_of("goodput", results), mean_of("goodput", baseline)
    gaussian, frame = mean_of("gaussian_rate", results), mean_of("payload_share", results)
    coded = float(np.mean([_coded_rate(run) for run in results]))
    return {
        "protocol_1": before,
        "protocol_2": goodput,
        "ratio": goodput / before if before else None,
        "over_gaussian": goodput / gaussian if gaussian else None,
        "kept_by_frame": frame,
        "kept_by_mcs": coded / gaussian if gaussian else None,
        "kept_by_transport": goodput / (frame * coded) if coded else None,
    }


STUDY = Study(
    "Goodput in bits an air sample, and the shares of the Gaussian rate that each part keeps",
    8,
    _cases,
    _summarise,
    {
        "taps": ("taps", "d"),
        "snr_db": ("SNR, dB", "g"),
        "protocol_1": ("protocol 1", ".2f"),
        "protocol_2": ("protocol 2", ".2f"),
        "ratio": ("ratio", ".2f"),
        "over_gaussian": ("÷ Gaussian", ".2f"),
        "kept_by_frame": ("frame", ".2f"),
        "kept_by_mcs": ("MCS", ".2f"),
        "kept_by_transport": ("transport", ".2f"),
    },
)
