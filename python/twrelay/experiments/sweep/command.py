"""`twrelay.sweep()`, and what the command shares with it."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ...common.checks import real_number, switch
from ...common.notices import log, once_each, warn_all
from ...common.user_code import file_of
from ...files.channels import ChannelFile, load_channels
from ...files.channels.gain import gain_advice, mean_gain_db
from ...precoding.methods import method_options
from ..engine.run import Progress
from ..engine.workers.where import Where
from ..flags import SWITCHES, given_flags, named_values, parse_options, parse_values
from ..pictures import check_format
from . import folder
from .curves import SETTINGS, Curve, parse_curves
from .plan import FLAGS, SIZES, Plan
from .result import SweepResult, picture_names
from .run import SweepRun

_OWN = ("methods", "method", "option", "options", "vary", "phy", "channel", "reciprocal")
_OF_THE_RUN = ("out", "format", "recompute", "workers", "scheduler")
_KNOWN = dict.fromkeys((*_OWN, *SETTINGS, *FLAGS["flat"], *FLAGS["ofdm"], *_OF_THE_RUN))


def sweep(**flags: Any) -> SweepResult:
    """Compares designs by Monte Carlo, as `twrelay sweep` does.

    The flags are the command's, with underscores, as text or as Python's own values:

        sweep(methods=["direct", mine], snr=20, vary={"csi_error": [0, 0.01, 0.1]})

    `methods` may hold functions, or be a dict of them by label. Bad input raises ValueError, and
    a method that fails later RuntimeError. With `out`, the same call resumes.
    """
    with once_each(), closing(command := SweepCommand(flags)):
        command.execute()
        return command.result()


class SweepCommand:
    """Building it checks the flags, and raises ValueError. It holds its folder until `close`."""

    def __init__(self, flags: Mapping[str, Any]) -> None:
        given = given_flags(flags, _KNOWN, "sweep")
        self._where = Where(given.pop("workers", None), given.pop("scheduler", None))
        self._format = check_format(given.pop("format", "png"))
        recompute, source = given.pop("recompute", False), given.pop("channel", None)
        self.out = Path(given.pop("out")) if "out" in given else None
        channel = None if source is None or isinstance(source, ChannelFile) else Path(source)
        plan = _plan_of(given, channel or source)
        if self._format != "png" and not self.out:
            log.warning("format has no effect without out, the folder for the plots")
        tables = [folder.CSV_NAME, folder.JSON_NAME] + [folder.PER_CHANNEL_NAME] * (
            "per_channel" in plan.flags
        )
        self._pictures = {
            f"{name}.{self._format}": how for name, how in picture_names(plan.settings()).items()
        }
        self.files = [*tables, *self._pictures]
        if self.out:
            code = [file_of("a method", curve.method) for curve in plan.curves]
            code.append(file_of("an estimator", plan.flags.get("estimator")))
            code.append(file_of("a predictor", plan.flags.get("predictor")))
            folder.check_folder(self.out, self.files, [("read as channels", channel), *code])
        file_name = channel.name if channel else "a file" if source else None
        self.run = SweepRun(plan, self.out, recompute, file_name)
        self.close = self.run.close

    def execute(self, progress: Progress = lambda done, total: None) -> None:
        """Writes the tables of what is done however it ends, and the plots if that is all."""
        try:
            self.run.execute(self._where, progress)
        finally:
            if self.out and self.run.done:
                folder.write_tables(self.out, self.run.report())
        if self.out:
            result = self.result()
            for name, how in self._pictures.items():
                result.save_plot(self.out / name, **how)
            if older := folder.older_files(self.out, self.files):
                log.warning(f"{self.out} also has {', '.join(older)}, which this run did not write")

    def result(self) -> SweepResult:
        result = SweepResult(self.run.report())
        warn_all(result.warnings)
        return result


def _plan_of(given: dict[str, Any], channel: Path | ChannelFile | None) -> Plan:
    if (phy := given.pop("phy", "flat")) not in FLAGS:
        raise ValueError(f"phy must be flat or ofdm, not {phy!r}")
    given = {name: value for name, value in given.items() if value is not False}
    options = parse_options(given.pop("option", None)) | parse_options(given.pop("options", None))
    axes = _axes(given, options)
    if given.pop("reciprocal", False):
        if "independent" in given:
            raise ValueError("G is either independent or reciprocal")
        given["independent"] = False
    if "normalize" in given and not channel:
        raise ValueError("normalize is for a channel file, and none is given")
    file = load_channels(channel) if isinstance(channel, Path) else channel
    if file and "normalize" in given:
        file = file.normalized()
    if file and (advice := gain_advice(mean_gain_db(file.channels))):
        log.warning(advice)
    if "method" in given and "methods" in given:
        raise ValueError("method is another name for methods: give one of them")
    methods = given.pop("methods", given.pop("method", "direct,none"))
    shared = {name: given.pop(name) for name in SETTINGS if name in given}
    varied = {"antennas" if name in SIZES else name for name in axes if name not in FLAGS[phy]}
    curves = parse_curves(methods, shared, varied)
    return Plan(_with_options(curves, options), axes, given, phy, file)


def _axes(given: dict[str, Any], options: dict[str, Any]) -> dict[str, list[Any]]:
    """Takes `snr` and `vary` out of `given`."""
    varied = named_values("--vary", given.pop("vary", None), "gain2=-20:0:5").items()
    axes = {}
    for written, text in varied:
        name = {"snr_db": "snr"}.get(written, written.replace("-", "_"))
        values = parse_values(f"--vary {written}", text, words=True)
        axes[name] = [switch(name, each) for each in values] if name in SWITCHES else values
    for name in axes.keys() & (given.keys() | options.keys()):
        raise ValueError(f"{name} is both given and varied")
    snr = axes.pop("snr", None) or parse_values("--snr", given.pop("snr", "0:30:5"))
    for name, value in given.items():
        if name in (*FLAGS["flat"], *FLAGS["ofdm"]) and isinstance(
            value, list | tuple | range | np.ndarray
        ):
            raise ValueError(f"{name} takes one value; for several, give vary={{{name!r}: …}}")
    return {"snr": [real_number("snr", each, -200, 200, "dB") for each in snr]} | axes


def _with_options(curves: list[Curve], options: dict[str, Any]) -> list[Curve]:
    """An option goes to each method that has it."""
    offered = dict.fromkeys(name for curve in curves for name in method_options(curve.method))
    for name in options.keys() - offered:
        raise ValueError(
            f"no method in {','.join(curve.label for curve in curves)} has the option {name!r}; "
            f"they take {', '.join(offered) or 'none'}"
        )
    return [curve.with_options(options) for curve in curves]
