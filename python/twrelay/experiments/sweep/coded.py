"""A point of a sweep with `--phy ofdm`: whole loopbacks, with packets, on emulated radios."""

from typing import Any

import numpy as np

from ...common.checks import whole_number
from ...files.channels import ChannelFile
from ...precoding.methods import method_name
from ...protocol.control.plan import BETWEEN_DESIGNS, NO_PRECODING, RELAY_ONLY
from ...protocol.estimation.estimators import find_estimator
from ...protocol.estimation.prediction import find_predictor
from ..engine.shipping import Shipped, ship
from ..engine.tally import Moments, Tally
from ..loopback.command import scenario_of
from ..loopback.runs import MAX_CHANNELS, Loopbacks, Report, protocol_of, settled_mse
from .curves import SETTINGS, Curve
from .rows import LINK_FIGURES, Row, figures_of

_OF_THE_SWEEP = ("channels", "per_channel", "independent", "normalize")
_MEANS = ("goodput1", "goodput2", "optimum_mse", "method_share", "streams_used", "failed")


class CodedPoint(Loopbacks):
    def per_channel(self, tally: Tally) -> dict[str, list[Any]]:
        """None where a run has no such figure."""
        runs = [self._figures(report) for report in self.reports(tally)]
        return {name: [run[name] for run in runs] for name in (*LINK_FIGURES, *_MEANS)}

    def row(self, tally: Tally) -> Row:
        values = self.per_channel(tally).items()
        known = {name: np.array([x for x in each if x is not None], float) for name, each in values}
        moments = {name: Moments.of(each) for name, each in known.items() if len(each)}
        runs = self.reports(tally)
        return {"channels": len(runs), "protocol": protocol_of(runs)} | figures_of(
            moments, LINK_FIGURES, _MEANS
        )

    def _figures(self, run: Report) -> dict[str, float | None]:
        tries = [way["first_try"] for way in run["packets"] if way["first_try"] is not None]
        samples = max(run["frames"] * run["frame_samples"], 1)
        from1, from2 = (8 * way["bytes_delivered"] / samples for way in run["packets"])
        others = {BETWEEN_DESIGNS, RELAY_ONLY, NO_PRECODING} - {self.functions[0].name}
        streams = (
            share * sum(map(int, pair.split("+"))) for pair, share in run["stream_share"].items()
        )
        return {
            "goodput": run["goodput"],
            "packet_loss": 1 - sum(tries) / len(tries)
            if tries
            else 1.0
            if run["failure"]
            else None,
            "total_mse": settled_mse([run]),
            "ber": run["settled_ber"],
            "goodput1": from2,
            "goodput2": from1,
            "optimum_mse": run["settled_optimum_mse"],
            "method_share": sum(v for k, v in run["method_share"].items() if k not in others)
            if run["method_share"]
            else None,
            "streams_used": sum(streams) or None,
            "failed": float(bool(run["failure"])),
        }


def coded_point(
    curve: Curve, method: Shipped, file: ChannelFile | None, flags: dict[str, Any]
) -> CodedPoint:
    """Builds its flowgraph once, and so raises ValueError if it cannot run."""
    of_link = {name: value for name, value in flags.items() if name not in _OF_THE_SWEEP}
    find_estimator(flags.get("estimator"))
    find_predictor(flags.get("predictor"))
    for name in filter(flags.get, ("estimator", "predictor")):
        of_link[name] = ship(flags[name], method_name(flags[name]))
    of_link |= {name: getattr(curve, name) for name in (*SETTINGS, "options")}
    of_link |= {"method": method, "channel": file, "reciprocal": not flags.get("independent", True)}
    point = CodedPoint(
        scenario_of(of_link)[1], whole_number("channels", flags["channels"], 1, MAX_CHANNELS)
    )
    point.flowgraph()
    return point
