"""What the four data blocks share: matrices that a setter or a stream tag replaces."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

from ..bindings import _dsp
from .failures import guarded
from .thread_state import KeepsThreadState

Samples = NDArray[np.complex64]
Ports = Sequence[Samples]


def as_matrix(name: str, value: ArrayLike) -> Samples:
    """A finite complex64 copy of `value`, which must be (rows, columns) or (K, rows, columns)."""
    try:
        with np.errstate(over="ignore"):
            matrix = np.array(value, dtype=np.complex64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if matrix.ndim not in (2, 3) or matrix.size == 0:
        raise ValueError(
            f"{name} must have shape (rows, columns) or (K, rows, columns) "
            f"with no empty axis, not {matrix.shape}"
        )
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be finite in single precision, but holds NaN or infinity")
    return matrix


def _tag_matrix(value: Any, like: Samples) -> Samples:
    if not pmt.is_c32vector(value):
        raise ValueError("it is not a c32 vector")
    if pmt.length(value) != like.size:
        raise ValueError(f"it has {pmt.length(value)} entries, but the shape is {like.shape}")
    # `c32vector_elements` would make a Python object of every entry.
    (entries,) = _dsp.view_buffers([pmt.blob_data(value)], like.size, 1)
    matrix = entries.reshape(like.shape).copy()
    if not np.isfinite(matrix).all():
        raise ValueError("it holds NaN or infinity")
    return matrix


class MatrixBlock(KeepsThreadState, gr.sync_block):
    """Applies weights (K, out, in) that follow from `matrices`, which are keyed by their tags.

    Those tags end here. Any other tag on input n goes to output n, if there is one.
    """

    def __init__(self, name: str, matrices: dict[str, Samples], inputs: int, outputs: int) -> None:
        first = next(iter(matrices.values()))
        item = np.dtype((np.complex64, first.shape[:-2]))
        super().__init__(name=name, in_sig=[item] * inputs, out_sig=[item] * outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._log = gr.logger(name)
        self._subcarriers = len(first) if first.ndim == 3 else 1
        self._tagged_ports = min(inputs, outputs)
        self._tag_keys = [(key, pmt.intern(key)) for key in matrices]
        self._lock = threading.Lock()  # for the two below, whose arrays are never written to
        self._matrices = matrices
        self._weights: Samples | None = None

    def _derive_weights(self, *matrices: Samples) -> Samples:
        """The weights for the matrices in their given order, each (K, rows, columns)."""
        return matrices[0]

    def _apply(self, weights: Samples, inputs: Ports, outputs: Ports) -> None:
        _dsp.multiply(weights, inputs, outputs)

    def _get(self, key: str) -> Samples:
        return self._matrices[key].copy()

    def _set(self, key: str, name: str, value: ArrayLike) -> None:
        matrix, shape = as_matrix(name, value), self._matrices[key].shape
        if matrix.shape != shape:
            raise ValueError(f"{name} must keep its shape {shape}, not change to {matrix.shape}")
        self._replace(key, matrix)

    def _replace(self, key: str, matrix: Samples) -> None:
        with self._lock:
            self._matrices[key] = matrix
            self._weights = None

    def _current_weights(self) -> Samples:
        # Derived on demand, so that several tags on one item cost one solve.
        with self._lock:
            if self._weights is None:
                stacks = [m if m.ndim == 3 else m[None] for m in self._matrices.values()]
                self._weights = self._derive_weights(*stacks)
            return self._weights

    def _pass_tags(self, first: int, items: int) -> list[tuple[str, Any]]:
        """Sends on the tags that are for other blocks, and returns this one's in stream order."""
        gateway, own = self.gateway, []
        for port in range(self._tagged_ports):
            for tag in gateway.get_tags_in_range(port, first, first + items):
                for key, symbol in self._tag_keys if port == 0 else ():
                    if pmt.eq(tag.key, symbol):
                        own.append((key, tag))
                        break
                else:
                    gateway.add_item_tag(port, tag)
        return own

    def _apply_between(self, start: int, stop: int, inputs: Ports, outputs: Ports) -> None:
        if stop - start < len(outputs[0]):
            inputs = [port[start:stop] for port in inputs]
            outputs = [port[start:stop] for port in outputs]
        weights = self._weights
        self._apply(self._current_weights() if weights is None else weights, inputs, outputs)

    @guarded
    def work(self, input_items: Ports, output_items: Ports) -> int:
        first, items, done = self.gateway.nitems_read(0), len(output_items[0]), 0
        for key, tag in self._pass_tags(first, items):
            try:
                matrix = _tag_matrix(tag.value, like=self._matrices[key])
            except ValueError as fault:
                self._log.warn(f"ignored the {key} tag on item {tag.offset}: {fault}")
                continue
            position = tag.offset - first
            if position > done:
                self._apply_between(done, position, input_items, output_items)
                done = position
            self._replace(key, matrix)
        self._apply_between(done, items, input_items, output_items)
        return items

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Asking for more would have the scheduler halve its offer, and cut a frame into many calls.
        return [1] * ninputs

    handle_forecast = forecast  # what the scheduler calls

    def handle_general_work(
        self, room: int, available: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        """Replaces GNU Radio's glue, which defines a new class for every port on every call."""
        items, width = min(room, *available), self._subcarriers
        produced = self.work(
            _dsp.view_buffers(inputs, items, width), _dsp.view_buffers(outputs, items, width)
        )
        if produced > 0:
            self.gateway.consume_each(produced)
        return produced


class SingleMatrixBlock(MatrixBlock):
    """A block with one matrix, which the tag `key` replaces."""

    def __init__(self, name: str, key: str, matrix: Samples, inputs: int) -> None:
        super().__init__(name, {key: matrix}, inputs, outputs=matrix.shape[-2])
        self._key = key

    def matrix(self) -> Samples:
        """A copy of the matrix in use."""
        return self._get(self._key)

    def set_matrix(self, matrix: ArrayLike) -> None:
        """Replaces the matrix by one of the same shape. Any thread may call this."""
        self._set(self._key, "matrix", matrix)
