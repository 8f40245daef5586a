"""What the four data blocks share: matrices that a setter, a tag or a message replaces."""

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

from ..bindings import _dsp, _frames
from ..common.checks import whole_number
from ..common.linalg import pad_columns
from .control_messages import DESIGN_PORT, Fields, read_fields, read_matrix
from .runtime import failures
from .runtime.failures import guarded
from .runtime.python_block import PythonBlock

Samples = NDArray[np.complex64]
Ports = Sequence[Samples]
_WARNINGS = 16  # of bad tags; then one each time that their count has doubled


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


def design_key(name: str, source: int) -> str:
    return f"{name}{whole_number('source', source, 1, 2)}"


def _fitted(fields: Fields, name: str, shape: tuple[int, ...]) -> Samples:
    """A message's matrix in a block's shape.

    One subcarrier's serves all of the block's, and zero columns are added or dropped.
    """
    *axes, rows, columns = shape
    subcarriers = fields.get("subcarriers", math.prod(axes))
    if subcarriers not in (1, math.prod(axes)):
        raise ValueError(
            f"the design is for {subcarriers} subcarriers, and this block for {math.prod(axes)}"
        )
    is_square = name.startswith(("ar", "noise_cov"))
    matrix = read_matrix(fields, name, subcarriers, rows, columns if is_square else -1)
    if matrix[..., columns:].any():
        raise ValueError(f"{name} has {matrix.shape[-1]} columns, and this block {columns} streams")
    matrix = pad_columns(matrix[..., :columns], columns)
    return as_matrix(name, np.broadcast_to(matrix if axes else matrix[0], shape))


class MatrixBlock(PythonBlock, gr.sync_block):
    """Applies weights (K, out, in) that follow from `matrices`, which are keyed by their tags.

    Those tags end here. Any other tag on input n goes to output n, if there is one. A message on
    `design` replaces the matrices too: `design_keys` are their names in it.
    """

    def __init__(
        self,
        name: str,
        matrices: dict[str, Samples],
        design_keys: Sequence[str],
        inputs: int,
        outputs: int,
    ) -> None:
        first = next(iter(matrices.values()))
        item = np.dtype((np.complex64, first.shape[:-2]))
        super().__init__(name=name, in_sig=[item] * inputs, out_sig=[item] * outputs)
        width = len(first) if first.ndim == 3 else 1
        self.gateway = _frames.ItemGateway(self, name, inputs, outputs, width, list(matrices))
        self.gateway.listen(DESIGN_PORT)
        self._design_keys = dict(zip(matrices, design_keys, strict=True))
        self._failed = False
        self._log, self._ignored = gr.logger(name), 0
        self._lock = threading.Lock()  # for the two below, whose arrays are never written to
        self._matrices = matrices
        self._weights: Samples | None = None

    def _details(self) -> str:
        return f" of shape {next(iter(self._matrices.values())).shape}"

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

    def _apply_between(self, start: int, stop: int, inputs: Ports, outputs: Ports) -> None:
        if stop - start < len(outputs[0]):
            inputs = [port[start:stop] for port in inputs]
            outputs = [port[start:stop] for port in outputs]
        weights = self._weights
        self._apply(self._current_weights() if weights is None else weights, inputs, outputs)

    def start(self) -> bool:
        self._failed = False
        return super().start()

    def _dispatch(self, message: Any) -> None:
        try:
            fields = read_fields(message, "design", *self._design_keys.values())
            new = {
                key: _fitted(fields, name, self._matrices[key].shape)
                for key, name in self._design_keys.items()
            }
        except Exception as cause:
            self._failed = True
            failures.record(self, cause)
            return
        with self._lock:
            self._matrices |= new
            self._weights = None

    @guarded
    def work(self, input_items: Ports, output_items: Ports) -> int:
        if self._failed:
            return failures.WORK_DONE
        items, done = len(output_items[0]), 0
        for key, position, entries in self.gateway.own_tags():
            shape = self._matrices[key].shape
            if isinstance(entries, str) or entries.size != math.prod(shape):
                self._ignore(key, position, entries)
                continue
            if position > done:
                self._apply_between(done, position, input_items, output_items)
                done = position
            self._replace(key, entries.reshape(shape))
        self._apply_between(done, items, input_items, output_items)
        return items

    def _ignore(self, key: str, position: int, entries: Samples | str) -> None:
        self._ignored += 1
        if self._ignored > _WARNINGS and self._ignored.bit_count() > 1:
            return
        fault = entries
        if not isinstance(entries, str):
            fault = f"it has {entries.size} entries, but the shape is {self._matrices[key].shape}"
        item = self.gateway.nitems_read(0) + position
        self._log.warn(f"ignored the {key} tag on item {item}: {fault} ({self._ignored} so far)")


class SingleMatrixBlock(MatrixBlock):
    """A block with one matrix, which the tag `key` replaces."""

    def __init__(self, name: str, key: str, design_key: str, matrix: Samples, inputs: int) -> None:
        super().__init__(name, {key: matrix}, [design_key], inputs, outputs=matrix.shape[-2])
        self._key = key

    def matrix(self) -> Samples:
        """A copy of the matrix in use."""
        return self._get(self._key)

    def set_matrix(self, matrix: ArrayLike) -> None:
        """Replaces the matrix by one of the same shape. Any thread may call this."""
        self._set(self._key, "matrix", matrix)
