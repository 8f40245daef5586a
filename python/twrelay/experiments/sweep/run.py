"""A plan on the engine, with its folder."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...common.notices import log
from ..engine.checkpoint import Checkpoint, locked_folder
from ..engine.code import file_digest
from ..engine.run import Run
from .describe import describe
from .folder import differences
from .plan import Plan
from .rows import MOSTLY, Row

FORMAT = "twrelay-sweep"
VERSION = 1


class SweepRun(Run):
    """With `out`, it holds that folder until `close`. Raises ValueError for another sweep's."""

    def __init__(
        self,
        plan: Plan,
        out: Path | None = None,
        recompute: bool = False,
        file_name: str | None = None,
    ) -> None:
        self.plan, self._file_name, checkpoint = plan, file_name, None
        with ExitStack() as stack:
            if out is not None:
                stack.enter_context(locked_folder(out))
                checkpoint = Checkpoint(out)
                self._adopt(checkpoint)
            super().__init__([entry.point for entry in self.plan.entries], checkpoint, recompute)
            self.close = stack.pop_all().close
        if checkpoint and (left_out := len(checkpoint.states.keys() - self._points.keys())):
            log.warning(
                f"{out} has {left_out} more points, which stay in its checkpoint; its tables and "
                "plots get only those that are asked for now"
            )

    def _adopt(self, checkpoint: Checkpoint) -> None:
        plan, digest = self.plan, checkpoint.settings.get("channel_file_digest")
        if plan.file and plan.file.whole and digest == file_digest(plan.file.whole):
            log.warning("the zero bins are put back, as this folder's sweep was made with them")
            self.plan = Plan(plan.curves, plan.axes, plan.flags, plan.phy, plan.file.whole)
        settings = self.plan.settings()
        try:
            changes = differences(checkpoint.settings, settings)
        except (AttributeError, KeyError, TypeError):
            raise checkpoint.refusal("is damaged in its settings") from None
        if changes:
            raise checkpoint.refusal(f"is of another sweep ({'; '.join(changes)})")
        checkpoint.settings = settings

    def rows(self) -> list[Row]:
        """Of the points that have any result so far."""
        return [
            {"label": entry.curve.label, "method": entry.curve.method}
            | entry.values
            | entry.point.row(tally)
            for entry, tally in zip(self.plan.entries, self.tallies(), strict=True)
            if tally
        ]

    def report(self) -> dict[str, Any]:
        rows = self.rows()
        report = {
            "format": FORMAT,
            "version": VERSION,
            "complete": self.done == self.total,
            "conditions": describe(self.plan, self._file_name),
            "settings": self.plan.settings(),
            "rows": rows,
            "warnings": [
                *(self.plan.file.notes if self.plan.file else ()),
                *self.plan.idle_flags(),
                *self.notices,
                *_caveats(rows),
            ],
        }
        if self.plan.flags.get("per_channel"):
            pairs = zip(self.plan.entries, self.tallies(), strict=True)
            report["per_channel"] = [
                entry.point.per_channel(tally) for entry, tally in pairs if tally
            ]
        return report


def _caveats(rows: list[Row]) -> list[str]:
    found = []
    if lacking := sum(row.get("sum_rate", 0) is None for row in rows):
        found.append(
            f"{lacking} points were stored without rates and outage; --recompute adds them"
        )
    if failed := sum(bool(row.get("failed")) for row in rows):
        found.append(
            f"at {failed} points some links failed, and count as such: see the key `failed`"
        )
    shares = [row for row in rows if row.get("method_share") is not None]
    if (least := min(shares, key=lambda row: row["method_share"], default=None)) and least[
        "method_share"
    ] < MOSTLY:
        found.append(
            f"{least['label']} ran in as few as {least['method_share']:.0%} of a point's frames "
            "(see `method_share`): on stale or noisy CSI the relay falls back to less precoding, "
            "unless --no-fallback is given"
        )
    return found
