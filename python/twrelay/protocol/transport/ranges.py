"""Sets of byte offsets."""

from bisect import bisect_left, bisect_right
from math import inf

Range = tuple[int, int]  # from the first offset up to, but not including, the second


class Ranges:
    def __init__(self) -> None:
        self._edges: list[int] = []  # starts and ends in turn

    def __len__(self) -> int:
        """The number of separate ranges."""
        return len(self._edges) // 2

    def add(self, start: int, end: int) -> None:
        if start < end and self._edges and self._edges[-1] == start:  # in order, as is usual
            self._edges[-1] = end
        elif start < end:
            first, last = bisect_left(self._edges, start), bisect_right(self._edges, end)
            self._edges[first:last] = [start] * (1 - first % 2) + [end] * (1 - last % 2)

    def take(self, limit: int) -> Range:
        """Removes and returns the lowest range, or its first `limit` offsets."""
        start, end = self._edges[:2]
        if end - start > limit:
            end = self._edges[0] = start + limit
        else:
            del self._edges[:2]
        return start, end

    def forget_before(self, offset: int) -> None:
        passed = bisect_right(self._edges, offset)
        self._edges[:passed] = [offset] * (passed % 2)

    def touches(self, start: int, end: int) -> bool:
        """Whether any offset of a range is in the set."""
        return start < end and self.gaps(start, end) != [(start, end)]

    def without(self, other: "Ranges") -> "Ranges":
        rest = Ranges()
        for start, end in zip(self._edges[::2], self._edges[1::2], strict=True):
            for gap in other.gaps(start, end):
                rest.add(*gap)
        return rest

    def first_absent(self) -> int:
        return self._edges[1] if self._edges and self._edges[0] == 0 else 0

    def start(self) -> float:
        """Infinite for an empty set."""
        return self._edges[0] if self._edges else inf

    def end(self) -> int:
        return self._edges[-1] if self._edges else 0

    def gaps(self, start: int, end: int) -> list[Range]:
        """The parts of a range that are not in the set."""
        if start >= end:
            return []
        if start >= self.end():
            return [(start, end)]
        first, last = bisect_right(self._edges, start), bisect_left(self._edges, end)
        edges = [start] * (1 - first % 2) + self._edges[first:last] + [end] * (1 - last % 2)
        return list(zip(edges[::2], edges[1::2], strict=True))
