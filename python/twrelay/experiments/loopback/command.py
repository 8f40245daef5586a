"""`twrelay.loopback()`, and what the command shares with it."""

import gc
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.antennas import as_product
from ...common.atomic_write import replace_npz
from ...common.notices import once_each, warn_all
from ...precoding.methods import method_name
from ..flags import (
    dashed,
    given_flags,
    parse_antennas,
    parse_decibels,
    parse_options,
    parse_streams,
)
from ..pictures import axes_to_show
from ..result import Result
from .flat import FlatLoopback
from .ofdm import OfdmLoopback
from .scenario import Scenario
from .trace import TracingMeter

_NUMEROLOGY = (
    "sample_rate",
    "fft_size",
    "prefix",
    "frame_symbols",
    "protocol",
    "preset",
    "head_pad",
    "tail_pad",
)
_BUDGET = ("path_loss", "tx_gain", "rx_gain")
_OF_THE_AIR = ("radio", "turnaround", "interference", "lo_offset", "agc", *_BUDGET)
_ONLY = {"ofdm": (*_OF_THE_AIR, "mcs", "one_way", *_NUMEROLOGY[1:]), "flat": ("loss",)}
FLAGS = (
    *(each.name for each in fields(Scenario) if each.name not in ("numerology", "send")),
    *("phy", "option", "balance", "no_fallback", "send1", "send2", *_NUMEROLOGY),
)


def scenario_of(flags: dict[str, Any]) -> tuple[str, Scenario]:
    """The physical layer and the scenario that the command's flags ask for."""
    given = given_flags(flags, FLAGS, "loopback")
    if (phy := given.pop("phy", "ofdm")) not in _ONLY:
        raise ValueError(f"phy must be ofdm or flat, not {phy!r}")
    other = "flat" if phy == "ofdm" else "ofdm"
    for name in _ONLY[other]:
        if given.get(name, False) is not False:
            raise ValueError(f"{dashed(name)} goes with --phy {other}")
    for name in ("channel", "send1", "send2", "out", "trace"):
        if isinstance(given.get(name), str | os.PathLike):
            given[name] = Path(given[name])
    if "snr" in given and "path_loss" in given:
        raise ValueError(
            "give --snr or --path-loss, not both: with a path loss, the gains set the SNR"
        )
    given |= {name: parse_decibels(dashed(name), given[name]) for name in _BUDGET if name in given}
    options = parse_options(given.pop("option", None)) | parse_options(given.pop("options", None))
    options["balance"] = given.pop("balance", False)
    if given.pop("no_fallback", False):
        options["fallback"] = False
    return phy, Scenario(
        antennas=parse_antennas(given.pop("antennas", None)),
        streams=parse_streams(given.pop("streams", None)),
        options=options,
        numerology={name: given.pop(name) for name in _NUMEROLOGY if name in given},
        send=(given.pop("send1", None), given.pop("send2", None)),
        **given,
    )


def flowgraph_of(flags: dict[str, Any]) -> FlatLoopback | OfdmLoopback:
    phy, scenario = scenario_of(flags)
    return FlatLoopback(scenario) if phy == "flat" else OfdmLoopback(scenario)


def outcome(flowgraph: FlatLoopback | OfdmLoopback) -> "LoopbackResult":
    """Of a flowgraph that has run. It writes the trace, and logs the warnings."""
    scenario, report, trace = flowgraph.scenario, flowgraph.report(), None
    if isinstance(flowgraph.meter, TracingMeter):
        trace = flowgraph.meter.arrays(flowgraph.frames(), flowgraph.true_link)
        if len(trace["frame"]) < report["frames"]:
            report["warnings"].append(
                f"the trace ends at 1 GiB, after {len(trace['frame'])} frames"
            )
        if isinstance(scenario.trace, Path):
            replace_npz(scenario.trace, trace)
    warn_all(report["warnings"])
    report["warnings"] = [*flowgraph.channel_notes, *report["warnings"]]
    named = {
        "method": method_name(scenario.method),
        "estimator": scenario.estimator and method_name(scenario.estimator),
        "predictor": scenario.predictor and method_name(scenario.predictor),
        "channel": scenario.describe_channel(),
    }
    return LoopbackResult(named | report, trace)


def loopback(**flags: Any) -> "LoopbackResult":
    """Runs two sources and a relay in a closed loop, as `twrelay loopback` does.

    The flags are the command's, with underscores: `loopback(antennas=(2, 4), snr=25, doppler=1)`.
    `method`, `estimator` and `predictor` may be functions, and `option` a dict. `trace=True` keeps
    each frame's channels, matrices and SINR in the result's `trace`.

    Bad input raises ValueError, and a block that fails raises FlowgraphError. A link that does not
    come up is a result too: its `failure` says why, and is logged.
    """
    with once_each():
        flowgraph = flowgraph_of(flags)
        flowgraph.execute()
        result = outcome(flowgraph)
    del flowgraph
    gc.collect()  # a flowgraph is a cycle, and holds a hundred of the 4,096 shared-memory segments
    warn_all(filter(None, [result.failure]))
    return result


class LoopbackResult(Result):
    """What `loopback` returns. The keys of `twrelay loopback --json` are attributes.

    `trace` holds each frame's arrays by name, if the run kept them, and is otherwise None.
    """

    def __init__(self, report: dict[str, Any], trace: dict[str, NDArray[Any]] | None) -> None:
        super().__init__(report)
        self.trace = trace

    def __repr__(self) -> str:
        parts = [f"{self.frames} frames"]
        if self.settled_mse is not None:
            parts.append(f"settled Total-MSE {self.settled_mse:.3g}")
        if "goodput" in self:
            parts.append(f"goodput {self.goodput:.3g} bits a sample")
        if (share := self.method_share.get(self.method, 0)) < 0.9 and self.method_share:
            parts.append(f"the method in {share:.0%} of frames")
        parts += ["FAILED"] * bool(self.failure)
        return f"<Loopback of {self.method} at {self.snr_db:.4g} dB: {', '.join(parts)}>"

    def plot(self, axes: Any = None) -> Any:
        """Draws each frame's Total-MSE beside the optimum, and returns the Matplotlib figure."""
        axes = axes_to_show(axes)
        axes.semilogy(np.array(self.frame_mse, float), color="tab:red", label="measured")
        axes.semilogy(self.frame_optimum, "k:", label="optimum with perfect CSI")
        title = f"{self.method}, {as_product(self.antennas)}, {self.snr_db:.4g} dB\n{self.channel}"
        axes.set_title(title, fontsize="medium", parse_math=False)
        axes.set(xlabel="Frame", ylabel="Total-MSE")
        axes.grid(which="both", alpha=0.25)
        axes.legend(fontsize="small")
        return axes.figure
