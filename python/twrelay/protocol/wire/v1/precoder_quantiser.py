"""A source's precoder as bytes.

Total-MSE depends only on Q = A Aᴴ, which is smooth across frequency where the solver's A is not.
So the short forms are Q^½ on a coarse grid; the long form is A on every subcarrier.
"""

import math
import struct
from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ....bindings import _csi
from ....common.linalg import Matrices, Reals, adjoint, gram, pad_columns, squared_norm
from ...coding.mcs import MCS_TABLE
from ...estimation.delays import used_bins
from ...frame.records import Announcement
from ...frame.sequences import FRAME_NUMBERS
from ..format import Numerology

_HEAD = struct.Struct(">BHBBe")  # number, first frame, MCS and form, streams, largest entry
_WIDTH = np.array([7], np.int32)
_TOP = 63

Code = tuple[int, int, float, bytes]  # form, streams, largest entry, entries


class Form(IntEnum):
    ROOT = 0  # A = Q^½, which leaves no precoding as it is
    LONG = 1
    BALANCED = 2  # Q's beams, shared out evenly among the streams, since they have one code


@lru_cache(maxsize=8)
def coarse_grid(subcarriers: int, prefix: int) -> NDArray[np.intp]:
    """Every fourth subcarrier for a prefix of a quarter symbol: the prefix bounds the detail."""
    points = min(prefix * 13 // 16 + 1, subcarriers)
    return np.rint(np.linspace(0, subcarriers - 1, points)).astype(np.intp)


@lru_cache(maxsize=8)
def _interpolation(subcarriers: int, prefix: int) -> Reals:
    bins, grid = used_bins(subcarriers), coarse_grid(subcarriers, prefix)
    return np.array([np.interp(bins, bins[grid], unit) for unit in np.eye(len(grid))]).T


def encode_precoder(precoder: Matrices, form: Form) -> Code:
    """In a short form, `precoder` is on the coarse grid."""
    if form is not Form.LONG:
        powers, beams = np.linalg.eigh(gram(precoder))
        root = (beams * np.sqrt(powers.clip(min=0))[..., None, :]) @ adjoint(beams)
        parts = root.real + root.imag  # the one is symmetric and the other skew, so they separate
    else:
        parts = np.ascontiguousarray(precoder, complex).view(float)
    largest = float(np.float16(1.001 * abs(parts).max(initial=0) + 1e-7))
    rows = np.rint(parts * (_TOP / largest)).clip(-_TOP, _TOP).astype(np.int32).reshape(1, -1)
    return form, precoder.shape[-1], largest, _csi.pack(rows, _WIDTH)


def announcement_bytes(number: int, first_frame: int, advice: int, code: Code) -> bytes:
    form, streams, largest, entries = code
    kind = advice << 2 | form
    return _HEAD.pack(number, first_frame % FRAME_NUMBERS, kind, streams, largest) + entries


def announcement_size(shape: tuple[int, ...], form: Form) -> int:
    """For a precoder of this shape."""
    points, n, streams = shape
    entries = points * n * (2 * streams if form is Form.LONG else n)
    return _HEAD.size + math.ceil(entries * int(_WIDTH[0]) / 8)


def decode_announcement(message: bytes, settings: Numerology, source: int) -> Announcement | None:
    """None for bytes that are no announcement. Whatever they say, the precoder keeps its limit."""
    if len(message) < _HEAD.size:
        return None
    number, first_frame, kind, streams, largest = _HEAD.unpack_from(message)
    (advice, form), most = divmod(kind, 4), settings.streams[source]
    if form > max(Form) or advice >= len(MCS_TABLE) or not min(most, 1) <= streams <= most:
        return None
    if not 0 < largest < 4:
        return None
    n, k = settings.antennas[0], settings.subcarriers
    weights = _interpolation(k, settings.prefix)
    shape = (k, n, 2 * streams) if form == Form.LONG else (weights.shape[1], n, n)
    rows = _csi.unpack(message[_HEAD.size :], _WIDTH, int(np.prod(shape)))
    if rows is None:
        return None
    parts = rows.reshape(shape) * (largest / _TOP)
    precoder = (
        parts.view(complex) if form == Form.LONG else _from_roots(parts, weights, streams, form)
    )
    excess = np.maximum(squared_norm(precoder) / settings.power[source], 1)
    precoder = precoder / np.sqrt(excess)[:, None, None]
    return Announcement(
        first_frame, pad_columns(precoder, settings.most_streams), number, streams, advice
    )


def _from_roots(parts: Reals, weights: Reals, streams: int, form: int) -> Matrices:
    mirrored = parts.swapaxes(1, 2)
    coarse = gram((parts + mirrored + 1j * (parts - mirrored)) / 2)
    covariance = (weights @ coarse.reshape(len(coarse), -1)).reshape(-1, *coarse.shape[1:])
    powers, beams = np.linalg.eigh(covariance)
    powers = powers.clip(min=0)
    if form == Form.ROOT and streams == covariance.shape[-1]:
        return (beams * np.sqrt(powers)[:, None, :]) @ adjoint(beams)
    # The strongest beams take all the power. A DFT shares them out evenly among the streams.
    kept = slice(covariance.shape[-1] - streams, None)
    share = powers.sum(axis=1) / (powers[:, kept].sum(axis=1) + 1e-300)
    mixing = np.fft.fft(np.eye(streams), norm="ortho") if streams else np.eye(0)
    return beams[..., kept] * np.sqrt(powers[:, kept] * share[:, None])[:, None, :] @ mixing
