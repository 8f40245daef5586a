"""What each impairment of the typical and harsh radios costs alone."""

from collections.abc import Iterator

import numpy as np

from ...emulator.radios import RADIOS, Radio
from ..loopback.runs import Report
from ..loopback.scenario import Scenario
from .study import Case, Row, Scope, Study
from .summaries import held_out_ratio, held_out_share, loss_db, lost_share

_ALONE = {
    "typical": (
        ("ppm",),
        ("delay",),
        ("chain_phase", "burst_phase"),
        ("tx_dc", "rx_dc"),
        ("bits", "clips"),
        ("linewidth",),
    ),
    "harsh": (
        ("ppm",),
        ("linewidth",),
        ("image",),
        ("turnaround",),
        ("overflow_rate",),
        ("late_share",),
    ),
}
_FRAMES, _LONG_FRAMES = 40, 80


def _radios() -> Iterator[tuple[str, Radio]]:
    for name, groups in _ALONE.items():
        for fields in groups:
            values = {field: getattr(RADIOS[name], field) for field in fields}
            yield f"{name}: {', '.join(fields)}", Radio(**values)
        yield f"{name}: all", RADIOS[name]


def _cases(scope: Scope) -> Iterator[Case]:
    ideal = RADIOS["ideal"]
    for snr in (30.0,) if scope.quick else (20.0, 30.0):
        for name, radio in [("ideal", ideal), *_radios()]:
            # A long round trip settles later, and rare faults need time to happen.
            slow = radio.turnaround > ideal.turnaround or radio.overflow_rate or radio.late_share
            runs, baseline = (
                scope.runs(
                    Scenario(snr=snr, frames=_LONG_FRAMES if slow else _FRAMES, radio=each),
                    with_curve=True,
                )
                for each in (radio, ideal)
            )
            yield Case({"snr_db": snr, "impairment": name}, runs, baseline)


def _loss_of_arrived(results: list[Report]) -> float | None:
    """One lost frame would hide everything else, so those are counted apart."""
    halves = [each["frame_mse"][each["frames"] // 2 :] for each in results]
    arrived = [[mse for mse in half if mse is not None] for half in halves]
    if not all(arrived):
        return None
    means = [
        np.mean(mse) * held_out_ratio(each) for mse, each in zip(arrived, results, strict=True)
    ]
    return loss_db(results, float(np.mean(means)))


def _summarise(results: list[Report], baseline: list[Report]) -> Row:
    loss, ideal = _loss_of_arrived(results), _loss_of_arrived(baseline)
    return {
        "loss_db": loss,
        "cost_db": None if loss is None or ideal is None else loss - ideal,
        "held_out_share": held_out_share([*results, *baseline]),
        "lost_share": lost_share(results),
    }


STUDY = Study(
    "Each impairment alone, against the ideal radio",
    5,
    _cases,
    _summarise,
    {
        "snr_db": ("SNR, dB", "g"),
        "impairment": ("impairment", ""),
        "loss_db": ("loss, dB", ".2f"),
        "cost_db": ("over ideal", ".2f"),
        "held_out_share": ("held out in runs", ".0%"),
        "lost_share": ("frames lost", ".1%"),
    },
)
