"""How far the whole link is from perfect CSI and synchronisation, on static channels."""

from collections.abc import Iterator

import numpy as np

from ..loopback.runs import Report, settled_mse
from ..loopback.scenario import DEFAULT_FRAMES, Scenario
from .study import Case, Row, Scope, Study
from .summaries import held_out_share, loss_db, lost_share

_LINKS = (((2, 2), None), ((2, 4), None), ((4, 4), None), ((2, 2), 1))


def _cases(scope: Scope) -> Iterator[Case]:
    chosen = scope.antennas or scope.streams is not None
    frames = scope.frames(DEFAULT_FRAMES)
    for antennas, streams in _LINKS[:1] if chosen else _LINKS:
        for snr in (10.0, 20.0, 30.0):
            scenario = Scenario(antennas, streams, snr=snr, frames=frames)
            yield Case({"snr_db": snr}, scope.runs(scenario, with_curve=True))


def _summarise(results: list[Report], _: list[Report]) -> Row:
    settled = settled_mse(results)
    held_out = float(np.mean([each.get("held_out_mse") or settled_mse([each]) for each in results]))
    optima = [each["optimum_mse"] for each in results if each["frames"]]
    return {
        "settled_mse": settled,
        "optimum_mse": float(np.mean(optima)) if optima else None,
        "held_out_mse": held_out,
        "held_out_share": held_out_share(results),
        "loss_db": loss_db(results, held_out),
        "lost_share": lost_share(results),
        "payload_share": results[0]["payload_share"],
    }


STUDY = Study(
    "Loss against the optimum with perfect CSI, on typical radios",
    20,
    _cases,
    _summarise,
    {
        "snr_db": ("SNR, dB", "g"),
        "settled_mse": ("Total-MSE", "#.3g"),
        "held_out_mse": ("held out", "#.3g"),
        "held_out_share": ("in runs", ".0%"),
        "optimum_mse": ("optimum", "#.3g"),
        "loss_db": ("loss, dB", ".2f"),
        "lost_share": ("frames lost", ".1%"),
        "payload_share": ("payload", ".1%"),
    },
)
