"""Checks a sweep and cuts it into tasks."""

import hashlib
import json
import math
import pickle
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...bindings._design import MAX_ANTENNAS
from ...channels.sets import Channels
from ...common.checks import whole_number
from ...files.channels import load_channels
from ...files.channels.gain import mean_gain_db
from ...precoding.methods import method_options
from .shipping import read_method_file
from .spec import DEFAULT_ANTENNAS, DEFAULT_CHANNELS, Curve, Sweep
from .task import CHUNK_LINKS, Task

MAX_SNR_POINTS = 1000
MAX_DECIBELS = 200
MAX_CHANNELS = 10**9
MAX_SYMBOLS = 10**6


class Plan:
    """Raises ValueError for a sweep that cannot run. A point is one curve at one SNR."""

    def __init__(self, sweep: Sweep) -> None:
        _check_numbers(sweep)
        self.sweep = sweep
        self._file = _file_links(sweep)
        self.file_gain_db = mean_gain_db(self._file) if self._file else None
        self.channels = self._channel_count()
        self.chunks = math.ceil(self.channels / CHUNK_LINKS)
        self._first_tasks: list[Task] = []
        self.curves: dict[str, Any] = {}  # the settings of each, by label
        for curve in sweep.curves:
            self._add(curve)

    @property
    def points(self) -> list[tuple[Curve, float]]:
        return [(task.curve, task.snr_db) for task in self._first_tasks]

    def task(self, point: int, chunk: int) -> Task:
        return self._on_chunk(self._first_tasks[point], chunk)

    def settings(self) -> dict[str, Any]:
        """All that the results depend on, as JSON would return it."""
        sweep, file = self.sweep, self._file
        links = file and _digest(np.ascontiguousarray(each).data for each in vars(file).values())
        settings = {
            "labels": list(self.curves),
            "curves": self.curves,
            "snr_db": [float(snr) for snr in sweep.snr_db],
            "channels": self.channels,
            "symbols": sweep.symbols,
            "seed": sweep.seed,
            "reciprocal": None if file else sweep.reciprocal,
            "gain2": sweep.gain2,
            "normalize": sweep.normalize,
            "channel_file_digest": links,
        }
        return json.loads(json.dumps(settings, default=_plain), parse_constant=str)

    def _on_chunk(self, task: Task, chunk: int) -> Task:
        part = slice(chunk * CHUNK_LINKS, min((chunk + 1) * CHUNK_LINKS, self.channels))
        channels = self._file and Channels(*(each[part] for each in vars(self._file).values()))
        return replace(task, chunk=chunk, links=part.stop - part.start, channels=channels)

    def _channel_count(self) -> int:
        wanted = self.sweep.channels
        if self._file is None:
            return wanted or DEFAULT_CHANNELS
        held = len(self._file.h1)
        if wanted and wanted > held:
            raise ValueError(f"channels is {wanted}, but {self.sweep.channel_file} holds {held}")
        return wanted or held

    def _add(self, curve: Curve) -> None:
        if curve.label in self.curves:
            raise ValueError(f"{curve.label} is in the sweep twice")
        method_options(curve.method)  # refuses an unknown method
        sweep, antennas = self.sweep, self._antennas(curve)
        file = read_method_file(curve.method)
        task = Task(
            curve=curve,
            antennas=antennas,
            snr_db=float(sweep.snr_db[0]),
            chunk=0,
            links=1,
            seed=sweep.seed,
            symbols=sweep.symbols,
            reciprocal=sweep.reciprocal,
            gain2=sweep.gain2,
            channels=None,
            method_file=file,
        )
        try:  # only the method knows which antennas, streams and options it takes
            streams = task.design(self._on_chunk(task, 0).link()[:1]).streams
        except ValueError as error:
            named = curve.label in str(error)
            raise ValueError(str(error) if named else f"{curve.label}: {error}") from error
        self._first_tasks += [replace(task, snr_db=float(snr)) for snr in sweep.snr_db]
        self.curves[curve.label] = {
            "method": curve.method,
            "antennas": antennas,
            "streams": streams,
            "receiver": curve.receiver,
            "balance": curve.balance,
            "options": dict(curve.options),
            "method_file_digest": file and _digest([file.source]),
        }

    def _antennas(self, curve: Curve) -> tuple[int, int]:
        held = self._file.antennas if self._file else None
        n, m = curve.antennas or held or DEFAULT_ANTENNAS
        if held and (n, m) != held:
            raise ValueError(
                f"antennas is {n},{m}, but {self.sweep.channel_file} has {held[0]},{held[1]}"
            )
        for count in (n, m):
            whole_number("antennas", count, 1, MAX_ANTENNAS)
        return n, m


def _check_numbers(sweep: Sweep) -> None:
    if not sweep.curves:
        raise ValueError("a sweep needs at least one method")
    if not 1 <= len(sweep.snr_db) <= MAX_SNR_POINTS:
        raise ValueError(f"snr must have 1 to {MAX_SNR_POINTS} values, not {len(sweep.snr_db)}")
    if len(set(sweep.snr_db)) < len(sweep.snr_db):
        raise ValueError("snr holds a value twice")
    for name, value in [("gain2", sweep.gain2), *(("snr", snr) for snr in sweep.snr_db)]:
        if not abs(value) <= MAX_DECIBELS:
            raise ValueError(f"{name} must be within ±{MAX_DECIBELS} dB, not {value:g}")
    if sweep.channels is not None:
        whole_number("channels", sweep.channels, 1, MAX_CHANNELS)
    whole_number("symbols", sweep.symbols, 1, MAX_SYMBOLS)
    whole_number("seed", sweep.seed, 0, 2**64 - 1)


def _file_links(sweep: Sweep) -> Channels | None:
    """Every subcarrier of every realisation is a link."""
    if sweep.channel_file is None:
        if sweep.normalize:
            raise ValueError("normalize is for a channel file, and none is given")
        return None
    if not sweep.reciprocal:
        raise ValueError("independent G is for Rayleigh channels; a channel file brings its own G")
    channels = load_channels(sweep.channel_file, sweep.normalize).channels
    return Channels(*(each.reshape(-1, *each.shape[-2:]) for each in vars(channels).values()))


def _digest(parts: Iterable[bytes | memoryview]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()[:16]


def _plain(value: Any) -> Any:
    """A stand-in for a setting that JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, set | frozenset):  # whose order changes from run to run
        return sorted(map(repr, value))
    return str(value) if isinstance(value, complex) else _digest([pickle.dumps(value)])
