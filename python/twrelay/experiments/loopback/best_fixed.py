"""A point for the engine: `auto`, and a search for the fixed MCS and streams that deliver most."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...protocol.coding.mcs import Mcs, named
from ...protocol.transport.loss_model import loss_model
from ...protocol.wire.versions import wire_format
from ..engine.tally import Tally
from .runs import Loopbacks

_STRIDE = 2  # schemes; the best lies within one of those tried
_PROBE_FRAMES = 30
_CONTENDER = 0.85  # of the best goodput so far, from which another number of streams is climbed


@dataclass(frozen=True)
class AgainstFixed(Loopbacks):
    """Each report gains `fixed`: the `mcs`, `streams` and `goodput` of every run that was tried.

    The search climbs from the scheme that `auto` used most. For each other number of streams, it
    starts at what the receivers ask for in a short run.
    """

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"against_fixed": True}

    def run(self) -> Tally:
        tally = super().run()
        (report,) = tally.kept["runs"]
        table = wire_format(report["protocol"]).mcs_table
        model, tried = loss_model(table), []
        useful = model.cliffs_db < model.faster_db
        ladder = [mcs for mcs, is_useful in zip(table, useful, strict=True) if is_useful]
        used = report["rates"][0]
        counts = range(1, max(report["streams"]) + 1)
        for streams in sorted(counts, key=lambda count: abs(count - used["streams"])):
            own = used["mcs"] if streams == used["streams"] else None
            start = named(own, table) if own else self._requested(streams, table)
            assert start

            def goodput(mcs: Mcs, streams: int = streams) -> float:
                result = self._fixed(mcs, streams, self.scenario.frames).monitor.report()["goodput"]
                tried.append({"mcs": str(mcs), "streams": streams, "goodput": result})
                return result

            floor = _CONTENDER * max((each["goodput"] for each in tried), default=0)
            climb(ladder, start, goodput, floor)
        report["fixed"] = tried
        return tally

    def _fixed(self, mcs: Mcs | str, streams: int, frames: int | None) -> Any:
        scenario = replace(self.scenario, mcs=str(mcs), streams=streams, frames=frames)
        return Loopbacks(scenario, 1).executed()

    def _requested(self, streams: int, table: Sequence[Mcs]) -> Mcs:
        ends = self._fixed("16qam-1/2", streams, _PROBE_FRAMES).ends
        requests = [end.traffic.judge.request or table[0] for end in ends]
        return min(requests, key=lambda mcs: mcs.efficiency)


def climb(ladder: Sequence[Mcs], start: Mcs, goodput: Callable[[Mcs], float], floor: float) -> None:
    """Goes on until the best has a worse one on each side, unless `start` gives under `floor`.

    Where nothing arrives, it goes down.
    """
    at = min(range(len(ladder)), key=lambda n: abs(ladder[n].efficiency - start.efficiency))
    found = {at: goodput(ladder[at])}
    if found[at] < floor:
        return
    while True:
        best = max(sorted(found), key=found.__getitem__)
        around = (min(best + _STRIDE, len(ladder) - 1), max(best - _STRIDE, 0))
        if (at := next((each for each in around if each not in found), -1)) < 0:
            return
        found[at] = goodput(ladder[at])
