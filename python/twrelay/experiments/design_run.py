"""Designs a batch of links chunk by chunk, beside no precoding: the work of `twrelay design`."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channels.fading import Fading, Realisations
from ..common.antennas import Antennas
from ..common.linalg import Reals, squared_norm
from ..files.channels import ChannelFile
from ..precoding.link import Link
from ..precoding.methods import design
from ..precoding.result import Design, relay_power

# The size is fixed, and not fitted to the clock, so that a method with a seed repeats.
_ENTRIES_PER_CHUNK = 1024


def random_file(fading: Fading, antennas: Antennas, seed: int) -> ChannelFile:
    """One link, with G independent of H."""
    one = Realisations(fading, np.random.default_rng([seed, 1, 0]), antennas, 1, reciprocal=False)
    return ChannelFile(one.at(), None, batch_axes=0)


@dataclass(frozen=True)
class _Chunk:
    count: int
    sums: dict[str, Reals]  # of each figure, over the chunk's links
    design: Design | None


class DesignRun:
    """After an interruption, the results are for the chunks that were finished."""

    def __init__(self, link: Link, arguments: dict[str, Any], keep_designs: bool) -> None:
        """`arguments` are those of `design()`."""
        self._link = link
        self._arguments = arguments
        self._keep_designs = keep_designs
        self._chunks: list[_Chunk] = []
        self.total = int(np.prod(link.batch_shape))

    @property
    def done(self) -> int:
        return sum(chunk.count for chunk in self._chunks)

    def execute(self, progress: Callable[[int, int], None]) -> None:
        size = _ENTRIES_PER_CHUNK // (max(self._link.antennas[::2]) * self._link.relay_antennas)
        for start in range(0, self.total, size):
            progress(start, self.total)
            stop = min(start + size, self.total)
            link = self._link if self.total <= size else self._links(start, stop)
            best = design(link, **self._arguments)
            plain = design(link, "none", best.streams, receiver=self._arguments["receiver"])
            figures = _figures(link, best) | {
                f"none_{name}": values for name, values in _figures(link, plain).items()
            }
            batch_axes = tuple(range(len(link.batch_shape)))
            sums = {name: values.sum(axis=batch_axes) for name, values in figures.items()}
            self._chunks.append(_Chunk(stop - start, sums, best if self._keep_designs else None))
        progress(self.total, self.total)

    def means(self) -> dict[str, Any]:
        """Each figure's mean over the finished links, as plain numbers and lists."""
        return {
            name: (np.sum([c.sums[name] for c in self._chunks], axis=0) / self.done).tolist()
            for name in self._chunks[0].sums
        }

    def result(self) -> tuple[Design, Link]:
        """With the link's batch shape if all is done; otherwise the first links, in one axis."""
        link = self._link if self.done == self.total else self._links(0, self.done)
        parts = [chunk.design for chunk in self._chunks if chunk.design]
        if self.done == self.total and len(parts) == 1:
            return parts[0], link

        def joined(name: str) -> NDArray[Any]:
            whole = np.concatenate([getattr(part, name) for part in parts])
            return whole.reshape(link.batch_shape + whole.shape[1:])

        return Design(*(joined(field.name) for field in fields(Design))), link

    def _links(self, start: int, stop: int) -> Link:
        return self._link[np.unravel_index(np.arange(start, stop), self._link.batch_shape)]


def _figures(link: Link, result: Design) -> dict[str, Reals]:
    a1, a2, ar = result.a1, result.a2, result.ar
    powers = squared_norm(a1), squared_norm(a2), relay_power(link, a1, a2, ar)
    return {
        "total_mse": np.asarray(result.total_mse),
        "sum_rate": result.sum_rate,
        "rate1": result.rate1,
        "rate2": result.rate2,
        "mse1": result.mse1,
        "mse2": result.mse2,
        "sinr1": _sinr(result.w1 @ link.g1 @ ar @ link.h2 @ a2, result.mse1),
        "sinr2": _sinr(result.w2 @ link.g2 @ ar @ link.h1 @ a1, result.mse2),
        "power": np.stack(powers, axis=-1) / link.power,
    }


def _sinr(end_to_end: NDArray[Any], mse: Reals) -> Reals:
    """For any decoder: what is left of a stream's MSE without its bias is noise and crosstalk."""
    gain = end_to_end.diagonal(axis1=-2, axis2=-1)
    return abs(gain) ** 2 / np.maximum(mse - abs(1 - gain) ** 2, 1e-15 * mse + 1e-290)
