"""PDUs in a byte stream: each is its length in two bytes, then its bytes."""

from collections.abc import Callable

from ...common.checks import whole_number
from ..wire.format import WireFormat
from .contents import Kind

LENGTH_BYTES = 2
LARGEST_PDU = (1 << 8 * LENGTH_BYTES) - 1
_LARGEST_QUEUE = 1 << 30
_SMALLEST_OWN_QUEUE = 6 * 1502  # TCP needs a few segments in a row to notice a loss quickly


def check_queue(queue: int, name: str = "pdu_queue") -> int:
    return whole_number(name, queue, 0, _LARGEST_QUEUE)


def check_order(ordered: bool, wire: WireFormat) -> None:
    if not (ordered or wire.segments.marks_pdus):
        raise ValueError(
            f"protocol {wire.version} delivers PDUs only in order: its packets do not say where "
            "one begins"
        )


class PduSource:
    """`take` gives the next PDU, or None. After a restart, no PDU goes whole a second time."""

    kind: int = Kind.PDUS

    def __init__(self, take: Callable[[], bytes | None] = lambda: None) -> None:
        self.take = take
        self._record, self._read = b"", 0

    def start(self) -> int:
        if not self.between_pdus:  # the partner cannot have had all of it
            self._read = 0
        return 0

    @property
    def between_pdus(self) -> bool:
        return self._read == len(self._record)

    def read(self, limit: int) -> bytes:
        data = bytearray()
        while len(data) < limit:
            if self.between_pdus:
                if (pdu := self.take()) is None:
                    break
                self._record, self._read = len(pdu).to_bytes(LENGTH_BYTES, "big") + pdu, 0
            part = self._record[self._read : self._read + limit - len(data)]
            self._read += len(part)
            data += part
        return bytes(data)

    def close(self) -> None:
        pass


class PduSink:
    """Whole PDUs gather in `arrived`, for its owner to take away.

    Unless it is `ordered`, its stream also puts those there that overtake a lost one.
    """

    kind: int = Kind.PDUS

    def __init__(self, ordered: bool = True) -> None:
        self.ordered = ordered
        self.arrived: list[bytes] = []
        self._held = bytearray()

    def start(self, parameter: int) -> None:
        self._held.clear()

    def write(self, data: bytes) -> None:
        held = self._held
        held += data
        while len(held) >= (end := LENGTH_BYTES + int.from_bytes(held[:LENGTH_BYTES], "big")):
            self.arrived.append(bytes(held[LENGTH_BYTES:end]))
            del held[:end]

    def close(self) -> None:
        pass


class PduStreams:
    """Both directions of a source, and how much may wait: `queue` bytes, or with 0, its choice."""

    def __init__(self, queue: int, one_way_frames: int, ordered: bool = True) -> None:
        self.source, self.sink = PduSource(), PduSink(ordered)
        self._queue = check_queue(queue)
        self._frames = one_way_frames

    def queue_limit(self, frame_bytes: int) -> int:
        """Half of what is in flight in a round trip, which carries CUBIC over a back-off."""
        return self._queue or max(self._frames * frame_bytes, _SMALLEST_OWN_QUEUE)
