"""A source's precoder as bytes.

Total-MSE depends only on Q = A Aᴴ, which is smooth across frequency where the solver's A is not.
So the short forms are Q^½ on a coarse grid; the long form is A on every subcarrier.
"""

import math
import struct
from enum import IntEnum
from functools import cached_property

import numpy as np

from ...bindings import _csi
from ...common.antennas import by_node
from ...common.linalg import Matrices, Reals, adjoint, gram, pad_columns, squared_norm
from ..coding.mcs import first_mcs
from ..estimation.delays import used_bins
from ..frame.precoder_code import PrecoderCode, has_equal_beams
from ..frame.records import Announcement
from ..frame.sequences import FRAME_NUMBERS
from .format import Numerology
from .fragments import MAX_MESSAGE_BYTES, fragment_count

_HEAD = struct.Struct(">BHBBe")  # number, first frame, MCS and form, streams, largest entry
_WIDTH = np.array([7], np.int32)
_TOP = 63
_USUAL_ROOM = 64  # bytes a downlink, if it is not known


class Form(IntEnum):
    ROOT = 0  # A = Q^½, which leaves no precoding as it is
    LONG = 1
    BALANCED = 2  # Q's beams, shared out evenly among the streams, since they have one code


class PrecoderQuantiser(PrecoderCode):
    numbers = 255

    def __init__(self, link: Numerology) -> None:
        self._antennas, self._subcarriers = by_node(link.antennas), link.subcarriers
        self._streams, self._power = link.streams, link.power
        self.least_change = 3e-2 if link.spare_symbols else 3e-3  # where it costs payload, or not
        self._mcs_count = len(link.mcs_table)
        self._first_mcs = link.mcs_table.index(first_mcs(link.mcs_table))
        # Every fourth subcarrier for a prefix of a quarter symbol: the prefix bounds the detail.
        points = min(link.prefix * 13 // 16 + 1, link.subcarriers)
        self.grid = np.rint(np.linspace(0, link.subcarriers - 1, points)).astype(np.intp)

    @cached_property
    def _interpolation(self) -> Reals:
        bins, units = used_bins(self._subcarriers), np.eye(len(self.grid))
        return np.array([np.interp(bins, bins[self.grid], unit) for unit in units]).T

    def _shape(self, source: int, streams: int, short: bool) -> tuple[int, int, int]:
        """Of the real numbers that are sent."""
        n = self._antennas[source]
        return (len(self.grid), n, n) if short else (self._subcarriers, n, 2 * streams)

    def encode(self, announcement: Announcement, rotation_free: bool) -> bytes:
        precoder = announcement.precoder[..., : announcement.streams]
        if rotation_free:
            precoder = precoder[self.grid]
            form = Form.ROOT if has_equal_beams(precoder) else Form.BALANCED
            powers, beams = np.linalg.eigh(gram(precoder))
            root = (beams * np.sqrt(powers.clip(min=0))[..., None, :]) @ adjoint(beams)
            parts = root.real + root.imag  # one is symmetric and the other skew, so they separate
        else:
            form, parts = Form.LONG, np.ascontiguousarray(precoder, complex).view(float)
        largest = float(np.float16(1.001 * abs(parts).max(initial=0) + 1e-7))
        rows = np.rint(parts * (_TOP / largest)).clip(-_TOP, _TOP).astype(np.int32).reshape(1, -1)
        advice = self._first_mcs if announcement.advice is None else announcement.advice
        number, frame = announcement.number, announcement.first_frame % FRAME_NUMBERS
        head = _HEAD.pack(number, frame, advice << 2 | form, announcement.streams, largest)
        return head + _csi.pack(rows, _WIDTH)

    def decode(self, message: bytes, source: int) -> Announcement | None:
        """Its first frame is the number on the air. Whatever it says, it keeps the power limit."""
        if len(message) < _HEAD.size:
            return None
        number, first_frame, kind, streams, largest = _HEAD.unpack_from(message)
        (advice, form), most = divmod(kind, 4), self._streams[source]
        if form > max(Form) or advice >= self._mcs_count or not min(most, 1) <= streams <= most:
            return None
        shape = self._shape(source, streams, short=form != Form.LONG)
        rows = _csi.unpack(message[_HEAD.size :], _WIDTH, math.prod(shape))
        if rows is None or not 0 < largest < 4:
            return None
        parts = rows.reshape(shape) * (largest / _TOP)
        if form == Form.LONG:
            precoder = parts.view(complex)
        else:
            precoder = _from_roots(parts, self._interpolation, streams, form)
        excess = np.maximum(squared_norm(precoder) / self._power[source], 1)
        precoder = pad_columns(precoder / np.sqrt(excess)[:, None, None], max(self._streams))
        return Announcement(first_frame, precoder, number, streams, advice)

    def frames(self, streams: tuple[int, ...], rotation_free: bool, room: tuple[int, ...]) -> int:
        shapes = (self._shape(source, d, rotation_free) for source, d in enumerate(streams))
        bits = (math.prod(shape) * int(_WIDTH[0]) for shape in shapes)
        sizes = [_HEAD.size + math.ceil(each / 8) for each in bits]
        if max(sizes) > MAX_MESSAGE_BYTES:
            raise ValueError("its precoders are too large to announce")
        return max(map(fragment_count, sizes, room or (_USUAL_ROOM, _USUAL_ROOM)))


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
