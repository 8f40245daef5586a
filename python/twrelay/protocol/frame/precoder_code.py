"""How an announcement travels from the relay to a source."""

import struct
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Matrices, adjoint, gram, squared_norm
from .records import Announcement

_EXACT_HEAD = struct.Struct(">qIB")  # first frame, number, streams


class PrecoderCode(ABC):
    grid: NDArray[np.intp]  # the subcarriers that describe a rotation-free precoder
    numbers: int  # announcements count from 1 to this, and round again
    least_change: float  # that is worth announcing: the squared change in A Aᴴ over its size

    @abstractmethod
    def encode(self, announcement: Announcement, rotation_free: bool) -> bytes: ...

    @abstractmethod
    def decode(self, message: bytes, source: int) -> Announcement | None:
        """None for bytes that are no announcement."""

    @abstractmethod
    def frames(self, streams: tuple[int, ...], rotation_free: bool, room: tuple[int, ...]) -> int:
        """That announcing to both sources takes, with `room` bytes a downlink for each.

        Raises ValueError if it cannot be done.
        """

    def differ(self, new: Matrices, old: Matrices) -> bool:
        """Whether a source that has `old` (…, N, d) should be told of `new`."""
        before = gram(old)
        change, size = (np.sum(squared_norm(each)) for each in (gram(new) - before, before))
        return bool(change > self.least_change * size)


class ExactCode(PrecoderCode):
    """For the flat channel, where control data takes no air: all of A, at once."""

    numbers, least_change = (1 << 32) - 1, 0.0

    def __init__(self, subcarriers: int, most_streams: int) -> None:
        self.grid, self._shape = np.arange(subcarriers), (subcarriers, -1, most_streams)

    def encode(self, announcement: Announcement, rotation_free: bool) -> bytes:
        head = _EXACT_HEAD.pack(announcement.first_frame, announcement.number, announcement.streams)
        return head + announcement.precoder.astype(np.complex64).tobytes()

    def decode(self, message: bytes, source: int) -> Announcement:
        first_frame, number, streams = _EXACT_HEAD.unpack_from(message)
        precoder = np.frombuffer(message[_EXACT_HEAD.size :], np.complex64).reshape(self._shape)
        return Announcement(first_frame, precoder.astype(complex), number, streams)

    def frames(self, streams: tuple[int, ...], rotation_free: bool, room: tuple[int, ...]) -> int:
        return 1


def has_equal_beams(precoder: Matrices) -> bool:
    """Whether Aᴴ A is a multiple of I throughout, so that mixing the streams evens nothing out."""
    if (streams := precoder.shape[-1]) < 2:
        return True
    inner = adjoint(precoder) @ precoder
    power = inner[..., :1, :1].real
    return bool((abs(inner - power * np.eye(streams)) <= 1e-5 * power).all())
