"""Reads version 1 of a sweep's checkpoint, and of a study's runs, as today's points."""

import hashlib
import json
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from ...common.checks import version_fault
from .tally import State, Tally
from .work import as_json, key_of

_CODE = "version 1"  # which kept no digest of it
_RUN_FORMAT = "twrelay-study-run"
# What reading a damaged JSON file may raise.
DAMAGE = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError)
_SWEEP_DEFAULTS = {"symbols": 256, "seed": 0, "gain2": 0, "normalize": False, "independent": False}
_RUN_DEFAULTS = {
    **{"method": "direct", "receiver": "mmse", "snr": 20, "radio": "typical", "mcs": "auto"},
    **dict.fromkeys(("gain2", "loss", "doppler", "normalize", "reciprocal", "one_way"), 0),
    **{"options": {}, "numerology": {}, "send": [None, None]},
}


def _without(defaults: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value != defaults.get(name)}


def upgraded_points(settings: dict[str, Any], points: list[Any]) -> Iterator[dict[str, Any]]:
    """They were stored curve by curve, each at every SNR."""
    shared = {key: settings[key] for key in ("channels", "symbols", "seed", "gain2", "normalize")}
    shared |= {"independent": settings["reciprocal"] is False}
    shared |= {"channel_file_digest": settings["channel_file_digest"]}
    # The checksum does not cover the settings. Of two points in one place, either may be wrong.
    if any(len(set(settings[key])) < len(settings[key]) for key in ("labels", "snr_db")):
        raise ValueError("a curve or an SNR is listed twice")
    places = product(settings["labels"], settings["snr_db"])
    for (label, snr), point in zip(places, points, strict=True):
        curve = {k: v for k, v in settings["curves"][label].items() if k != "method_file_digest"}
        yield {
            "identity": {"phy": "flat", "snr": snr} | curve | _without(_SWEEP_DEFAULTS, shared),
            "code": _CODE,
            "merged": point["merged"],
            "tally": _upgraded_tally(point["tally"]),
            "early": {chunk: _upgraded_tally(each) for chunk, each in point["early"].items()},
        }


def _upgraded_tally(old: dict[str, Any]) -> dict[str, Any]:
    moments = {"total_mse": old["simulated"], "predicted_mse": old["predicted"], "ber": old["ber"]}
    counts = {name: old[name] for name in ("bit_errors", "bits")}
    return {"moments": moments, "counts": counts, "kept": {}}


def study_states(folder: Path) -> dict[str, State]:
    """Each run had a file, and its seed was its place among a point's chunks."""
    states: dict[str, State] = {}
    for path in sorted(folder.glob("*.json")):
        try:
            identity, seed, result = _read_run(json.loads(path.read_bytes()))
        except DAMAGE as error:
            raise ValueError(
                f"{path} is damaged ({error}); delete it, or choose another folder"
            ) from None
        state = states.setdefault(key_of(identity), State(as_json(identity), _CODE))
        state.add(seed, Tally(kept={"runs": [result]}))
    return states


def _read_run(stored: dict[str, Any]) -> tuple[dict[str, Any], int, dict[str, Any]]:
    if stored["format"] != _RUN_FORMAT:
        raise ValueError("its format is another")
    if fault := version_fault(stored["version"], 1):
        raise ValueError(f"it {fault}")
    if stored["digest"] != hashlib.sha256(json.dumps(stored["result"]).encode()).hexdigest()[:24]:
        raise ValueError("its digest is wrong")
    run, scenario = stored["run"], dict(stored["run"]["scenario"])
    seed = int(scenario.pop("seed"))
    extras = {"with_curve": run["with_curve"], "staggered": run["starts"] is not None}
    identity = {"phy": "ofdm"} | _without(_RUN_DEFAULTS, scenario)
    return identity | {name: True for name, used in extras.items() if used}, seed, stored["result"]
