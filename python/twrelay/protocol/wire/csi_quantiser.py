"""The CSI quantiser. A report of G as bytes: its coefficients over the delays, with one step."""

import math
import struct

import numpy as np

from ...bindings import _csi
from ...common.antennas import by_node
from ..estimation.delays import delays_for
from ..frame.records import ChannelEstimate
from ..frame.sequences import FRAME_NUMBERS
from .format import Numerology
from .fragments import fragment_count

_HEAD = struct.Struct(">Hhh")  # the frame; the noise power and the step, in 256ths of an octave
_WIDTH_BITS = np.array([4], np.int32)
_UNDER_NOISE = 0.25
_FINEST, _COARSEST = 10**-3.2, 10**-1.8  # of the channel's power
_CORRELATION_STEPS = 127  # of √(1 − correlation²), in a byte whose top bit says "predicted"
_OCTAVES = 60  # the widest level that is believed


def report_distortion(channel: ChannelEstimate) -> float:
    """The variance that quantising may add to each entry of G."""
    power = float(np.vdot(channel.matrix, channel.matrix).real) / channel.matrix.size
    return min(max(_UNDER_NOISE * channel.noise, _FINEST * power), _COARSEST * power)


def report_mark(frame: int) -> int:
    """By which the relay tells that it holds the report measured in `frame`. It is never 0."""
    return frame % FRAME_NUMBERS % 255 + 1


def encode_report(channel: ChannelEstimate, settings: Numerology, room: int | None = None) -> bytes:
    """A forecast that is unsure needs few bits, and goes stale if it takes several fragments of
    `room` bytes. So it is coarsened until it fits one, as far as half of its own error."""
    distortion = report_distortion(channel)
    if not settings.reports_forecasts:
        return _encode(channel, settings, distortion)
    unknown = 1 - (1.0 if channel.correlation is None else channel.correlation) ** 2
    trust = bytes([channel.predicted << 7 | round(math.sqrt(unknown) * _CORRELATION_STEPS)])
    error = unknown * float(np.vdot(channel.matrix, channel.matrix).real) / channel.matrix.size
    distortion = max(distortion, error / 16)
    while True:
        report = trust + _encode(channel, settings, distortion)
        distortion *= 2
        if not (room and fragment_count(len(report), room) > 1 and 0 < distortion <= error / 2):
            return report


def _encode(channel: ChannelEstimate, settings: Numerology, distortion: float) -> bytes:
    delays = delays_for(settings.fft_size, settings.prefix, settings.subcarriers)
    step = _level(math.sqrt(6 * distortion * settings.subcarriers / delays.size))
    parts = delays.coefficients(channel.matrix).view(float) / 2 ** (step / 256)
    limit = (1 << _csi.MAX_WIDTH - 1) - 1
    rows = np.minimum(np.maximum(np.rint(parts), -limit), limit).astype(np.int32)
    widths = _csi.widths_for(rows)
    head = _HEAD.pack(channel.frame % FRAME_NUMBERS, _level(channel.noise), step)
    return head + _csi.pack(widths[None] - 8, _WIDTH_BITS) + _csi.pack(rows, widths)


def decode_report(report: bytes, settings: Numerology, source: int) -> ChannelEstimate | None:
    """None for bytes that are no report. Its frame is the number on the air."""
    delays = delays_for(settings.fft_size, settings.prefix, settings.subcarriers)
    n, m = by_node(settings.antennas)[source], settings.antennas[1]
    correlation, predicted = None, 0
    if settings.reports_forecasts and report:
        (predicted, steps), report = divmod(report[0], 128), report[1:]
        correlation = math.sqrt(1 - (steps / _CORRELATION_STEPS) ** 2)
    body = _HEAD.size + (delays.size + 1) // 2
    widths = _csi.unpack(report[_HEAD.size : body], _WIDTH_BITS, delays.size)
    rows = None if widths is None else _csi.unpack(report[body:], widths[0] + 8, 2 * n * m)
    if rows is None:
        return None
    frame, *levels = _HEAD.unpack_from(report)
    if max(map(abs, levels)) > 256 * _OCTAVES:
        return None
    noise, step = (2 ** (level / 256) for level in levels)
    matrix = (delays.basis @ (rows * step).view(complex)).reshape(-1, n, m)
    variance = step**2 / 6 * delays.size / len(matrix)
    return ChannelEstimate(frame, matrix, variance, noise, correlation, bool(predicted))


def _level(value: float) -> int:
    return round(256 * math.log2(min(max(value, 2.0**-_OCTAVES), 2.0**_OCTAVES)))
