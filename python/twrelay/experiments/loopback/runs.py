"""A point for the engine: one OFDM scenario on several channels, each with a seed of its own."""

import gc
import json
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...common.notices import silenced
from ...emulator.radios import Radio
from ...files.channels import ChannelFile
from ..engine.code import file_digest
from ..engine.shipping import Shipped
from ..engine.tally import Tally
from .ofdm import OfdmLoopback
from .report import optimum_curve
from .scenario import Scenario

Report = dict[str, Any]
MAX_CHANNELS = 1000
_START_STREAM = 11


class _Loopback(OfdmLoopback):
    """Predicts from every 25th frame: on a moving channel, each would double the CPU time."""

    def _link_key(self, index: int) -> Hashable:
        return super()._link_key(index - index % 25)


@dataclass(frozen=True)
class Loopbacks:
    """Its scenario's functions may be `Shipped`, and its channel is a loaded file."""

    scenario: Scenario
    chunks: int  # channels; their seeds count up from the scenario's
    with_curve: bool = False  # adds the optimum at lower SNRs, from which a loss in dB follows
    staggered: bool = False  # the nodes start up to a second apart
    is_flowgraph = True

    @property
    def functions(self) -> list[Shipped]:
        return [each for each in vars(self.scenario).values() if isinstance(each, Shipped)]

    def identity(self) -> dict[str, Any]:
        """Without `chunks`, so that a point can gain channels."""
        usual, own = vars(Scenario()), vars(self.scenario)
        changed = {name: _named(value) for name, value in own.items() if value != usual[name]}
        extras = {name: True for name in ("with_curve", "staggered") if getattr(self, name)}
        return {"phy": "ofdm"} | changed | extras

    def reports(self, tally: Tally | None) -> list[Report]:
        return tally.kept["runs"][: self.chunks] if tally else []

    def task(self, chunk: int) -> "Loopbacks":
        return replace(
            self, scenario=replace(self.scenario, seed=self.scenario.seed + chunk), chunks=1
        )

    def flowgraph(self) -> OfdmLoopback:
        """For the first channel. Raises ValueError if the scenario cannot run."""
        own = vars(self.scenario)
        here = {name: each.here() for name, each in own.items() if isinstance(each, Shipped)}
        starts = None
        if self.staggered:
            starts = np.random.default_rng([self.scenario.seed, _START_STREAM]).random(3).tolist()
        return _Loopback(replace(self.scenario, **here), starts=starts)

    def executed(self) -> OfdmLoopback:
        gc.collect()  # the previous run's flowgraph is a cycle, and holds large buffers
        with silenced():  # the notices were given when the work was planned
            loopback = self.flowgraph()
        loopback.execute()
        return loopback

    def run(self) -> Tally:
        loopback = self.executed()
        report = loopback.report()
        if self.with_curve:
            report["curve"] = optimum_curve(loopback.true_link(0), loopback.settings.streams)
        return Tally(kept={"runs": [json.loads(json.dumps(report))]})

    def __str__(self) -> str:
        scenario = self.scenario
        seed = f" with seed {scenario.seed}" if self.chunks == 1 else ""
        return f"the link of {_named(scenario.method)} at {scenario.snr:g} dB{seed}"


def _named(value: Any) -> Any:
    if isinstance(value, ChannelFile):
        return [file_digest(value), value.subcarriers]
    if isinstance(value, Shipped):
        return value.name
    return value.__getstate__() if isinstance(value, Radio) else value


def settled_mse(reports: list[Report]) -> float:
    """A run that never locked has lost every frame."""
    return float(np.mean([each["settled_mse"] or sum(each["streams"]) for each in reports]))


def protocol_of(reports: list[Report]) -> int | None:
    """Runs that were stored before there was a choice do not name it."""
    return reports[0].get("protocol", 1) if reports else None
