"""The unit of work: one loopback. Its result depends on nothing but its own fields."""

import gc
import json
from collections.abc import Hashable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..loopback.ofdm import OfdmLoopback
from ..loopback.report import loss_on_curve, optimum_curve
from ..loopback.scenario import Scenario

Result = dict[str, Any]  # the loopback's report, with what `Run.measure` adds


class _Loopback(OfdmLoopback):
    """Predicts from every 25th frame: on a moving channel, each would double the CPU time."""

    def _link_key(self, index: int) -> Hashable:
        return super()._link_key(index - index % 25)


@dataclass(frozen=True)
class Run:
    scenario: Scenario
    with_curve: bool = False  # adds the optimum at lower SNRs, which `loss_db` needs
    starts: tuple[float, ...] | None = None

    def identity(self) -> str:
        fields = asdict(self)
        if fields["scenario"]["estimator"] is None:  # the first release's runs have no such field
            del fields["scenario"]["estimator"]
        return json.dumps(fields, sort_keys=True, default=str)

    def measure(self) -> Result:
        gc.collect()  # the previous run's flowgraph is a cycle, and holds large buffers
        loopback = _Loopback(self.scenario, starts=self.starts)
        loopback.execute()
        result = loopback.report()
        if self.with_curve:
            result["curve"] = optimum_curve(loopback.true_link(0), loopback.settings.streams)
        return result

    def __str__(self) -> str:
        return f"the run with seed {self.scenario.seed} at {self.scenario.snr:g} dB"


def settled_mse(results: list[Result]) -> float:
    """A run that never locked has lost every frame."""
    return float(np.mean([each["settled_mse"] or sum(each["streams"]) for each in results]))


def held_out_ratio(result: Result) -> float:
    """1 for a run without the measure: one from the first release, or that never locked."""
    return result.get("held_out_ratio") or 1.0


def loss_db(results: list[Result], total_mse: float) -> float | None:
    """By how much the SNR must fall for the mean optimum to be `total_mse`; None if far off."""
    return loss_on_curve(np.mean([each["curve"] for each in results], axis=0), total_mse)


def held_out_share(results: list[Result]) -> float:
    return sum(bool(each.get("held_out_ratio")) for each in results) / len(results)


def mean_of(key: str, results: list[Result]) -> float:
    return sum(each[key] or 0.0 for each in results) / max(len(results), 1)


def lost_share(results: list[Result]) -> float:
    frames = sum(each["frames"] for each in results)
    return sum(each["frames_lost"] for each in results) / frames if frames else 1.0


def link_name(result: Result) -> str:
    """(N,M,d), or (N,M,d1+d2) if the sources differ."""
    streams = "+".join(map(str, dict.fromkeys(result["streams"])))
    return f"({result['antennas'][0]},{result['antennas'][1]},{streams})"
