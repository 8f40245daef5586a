"""Subcarriers that hold no channel. Wi-Fi tools save the DC and guard bins, as zeros or as junk."""

import shlex
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Reals
from .channel_file import ChannelFile

_LEAST_BINS = 8  # with fewer, there is no telling what is usual
_LOUD, _FAINT = 10.0, 1e-3  # a bin's power over the median
_SMOOTH, _UNRELATED = 0.9, 0.6  # likeness of neighbouring bins
_LEAST_ENTRIES = 4  # of a matrix, for likeness to mean anything
_LOOKED_AT = 64  # realisations


def without_zero_bins(file: ChannelFile, name: str) -> ChannelFile:
    used = np.any([channel.any(axis=(0, 2, 3)) for channel in file.channels], axis=0)
    if used.all() or not used.any():
        return file
    note = f"{name}: {_named(file, ~used)} are zero throughout, and were left out"
    kept = file.channels[:, used]
    return replace(file, channels=kept, subcarriers=file.bins[used], notes=(note,), whole=file)


def with_junk_noted(file: ChannelFile, name: str) -> ChannelFile:
    if not (junk := _junk(file)).any():
        return file
    note = (
        f"{name}: {_named(file, junk)} are unlike the rest, as DC and guard bins are, and may be "
        f"junk. To drop them: twrelay convert {shlex.quote(name)} "
        f"--drop-bins={','.join(_ranges(file.bins[junk]))} --out OUT.npz"
    )
    return replace(file, notes=(*file.notes, note))


def _junk(file: ChannelFile) -> NDArray[np.bool_]:
    """Bins far from the usual power, and in a smooth channel those unrelated to both neighbours."""
    count = len(file.bins)
    junk = np.zeros(count, bool)
    some = file.channels[:: file.count // _LOOKED_AT + 1]
    if count < _LEAST_BINS or not (largest := max(abs(each).max() for each in some)):
        return junk
    vectors = [each.reshape(*each.shape[:2], -1) / largest for each in some]
    power = sum(np.sum(abs(each) ** 2, axis=(0, 2)) for each in vectors)
    if min(each.shape[-1] for each in vectors) >= _LEAST_ENTRIES:
        order = file.bins.argsort()
        likeness = np.mean([_likeness(each[:, order]) for each in vectors], axis=0)
        if np.median(likeness) > _SMOOTH:
            junk[order] = np.maximum(np.r_[0, likeness], np.r_[likeness, 0]) < _UNRELATED
    return junk | (power > _LOUD * np.median(power)) | (power < _FAINT * np.median(power))


def _likeness(vectors: NDArray[np.complex128]) -> Reals:
    """|aᴴ b| / (‖a‖ ‖b‖) of each bin and the next, for vectors (realisation, bin, entry)."""
    sizes = np.linalg.norm(vectors, axis=-1)
    inner = abs(np.sum(vectors[:, :-1].conj() * vectors[:, 1:], axis=-1))
    return inner.sum(axis=0) / np.maximum((sizes[:, :-1] * sizes[:, 1:]).sum(axis=0), 1e-300)


def _named(file: ChannelFile, which: NDArray[np.bool_]) -> str:
    bins = file.bins[which]
    listed = map(str, bins) if len(bins) <= 16 else _ranges(bins)
    counted = " (counted from 0)" if file.subcarriers is None else ""
    return f"the bins {', '.join(listed)}{counted}, {len(bins)} of {len(which)},"


def _ranges(bins: NDArray[np.int64]) -> list[str]:
    ordered = np.sort(bins)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return [f"{run[0]}:{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]


def picked_bins(text: str, bins: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which of `bins` a text such as -32:-29,0 names. Both ends of a range are included."""
    picked = np.zeros(len(bins), bool)
    for part in text.split(","):
        first, _, last = part.partition(":")
        try:
            named = (int(first) <= bins) & (bins <= int(last or first))
        except ValueError:
            raise ValueError(
                f"--drop-bins takes bins and ranges, such as -32:-29,0, not {text!r}"
            ) from None
        if not named.any():
            raise ValueError(
                f"--drop-bins: there is no bin {part}; they are {', '.join(_ranges(bins))}"
            )
        picked |= named
    if picked.all():
        raise ValueError("--drop-bins leaves no bin")
    return picked
