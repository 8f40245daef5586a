"""A point for the engine: `auto`, and a search for the fixed MCS and streams that deliver most."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...protocol.coding.mcs import AUTO, Mcs, named
from ...protocol.transport.counters import Counters
from ...protocol.transport.loss_model import loss_model
from ...protocol.wire.versions import wire_format
from ..engine.tally import Tally
from .ofdm import OfdmLoopback
from .runs import Loopbacks

_STRIDE = 2  # schemes; the best lies within one of those tried
_PROBE_FRAMES, _PROMISING = 60, 0.5  # the share of the packets that must arrive in them


@dataclass(frozen=True)
class AgainstFixed(Loopbacks):
    """Each report gains `fixed`: the `mcs`, `streams` and `goodput` of every run that was tried.

    The search climbs from the scheme that `auto` used most. Another number of streams can win only
    at about the best rate so far, so it is climbed if a short run shows that such a scheme works.
    """

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"against_fixed": True}

    def run(self) -> Tally:
        tally = super().run()
        (report,) = tally.kept["runs"]
        table = wire_format(report["protocol"]).mcs_table
        model = loss_model(table)
        useful = model.cliffs_db < model.faster_db
        ladder = [mcs for mcs, is_useful in zip(table, useful, strict=True) if is_useful]
        used, most = report["rates"][0], max(report["streams"])
        usual = used["streams"] or most
        rate = usual * (named(used["mcs"] or AUTO, table) or ladder[0]).efficiency
        goodputs: dict[tuple[Mcs, int], float] = {}
        for streams in sorted(range(1, most + 1), key=lambda count: abs(count - usual)):
            start = int(np.argmin([abs(streams * mcs.efficiency - rate) for mcs in ladder]))
            for at in range(start, min(start + _STRIDE + 1, len(ladder)), _STRIDE):
                if streams == usual or self._works(ladder[at], streams):
                    found = climb(ladder, at, partial(self._goodput, streams=streams))
                    goodputs |= {(mcs, streams): goodput for mcs, goodput in found.items()}
                    break
            best, count = max(goodputs, key=goodputs.__getitem__)
            rate = count * best.efficiency
        report["fixed"] = [
            {"mcs": str(mcs), "streams": streams, "goodput": goodput}
            for (mcs, streams), goodput in goodputs.items()
        ]
        return tally

    def _fixed(self, mcs: Mcs, streams: int, frames: int | None) -> OfdmLoopback:
        scenario = replace(self.scenario, mcs=str(mcs), streams=streams, frames=frames)
        return Loopbacks(scenario, 1).executed()

    def _goodput(self, mcs: Mcs, streams: int) -> float:
        return self._fixed(mcs, streams, self.scenario.frames).monitor.report()["goodput"]

    def _works(self, mcs: Mcs, streams: int) -> bool:
        monitor = self._fixed(mcs, streams, _PROBE_FRAMES).monitor
        ends = [
            monitor.counters(source, monitor.frames().stop) or Counters() for source in range(2)
        ]
        arrived = sum(each.packets_received for each in ends)
        return arrived > _PROMISING * (arrived + sum(each.packets_damaged for each in ends))


def climb(ladder: Sequence[Mcs], start: int, goodput: Callable[[Mcs], float]) -> dict[Mcs, float]:
    """Tries schemes until the best has a worse one on each side. Where all fail, it goes down."""
    found: dict[int, float] = {}
    untried = [start]
    while untried:
        found[untried[0]] = goodput(ladder[untried[0]])
        best = max(sorted(found), key=found.__getitem__)
        around = (min(best + _STRIDE, len(ladder) - 1), max(best - _STRIDE, 0))
        untried = [each for each in around if each not in found]
    return {ladder[at]: result for at, result in found.items()}
