"""Frames and items between GNU Radio's streams and Python."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

def pack(record: Any) -> bytes:
    """Takes None, numbers, bytes, tuples, arrays and dataclasses of these."""

def unpack(packed: bytes, types: dict[str, type]) -> Any:
    """`types` holds the dataclasses that may be built, by name. Arrays have double precision."""

def references(block: Any) -> int:
    """How many own this `basic_block` in C++. All that Python has count as one."""

def guard_exit(block: Any) -> None:
    """For a `basic_block` whose thread may outlive Python. See exit_guard.h."""

def drop_buffers(block: Any) -> None:
    """For a `gr.block` that no flowgraph has."""

def unread_items(block: Any) -> int:
    """In a running `gr.block`'s first output, by its slowest reader; 0 once a reader has ended."""

def give_baton() -> None:
    """A block calls this before it waits for another. See baton.h."""

class MessageGateway:
    """A `gr.block` that calls `_dispatch`, `start` and `stop` of its owner."""

    def __init__(self, owner: Any, name: str, port: Any) -> None: ...
    def __getattr__(self, name: str) -> Any: ...

class ItemGateway:
    """A `gr.sync_block` that calls `work`, `start` and `stop` of its owner. See item_gateway.h."""

    def __init__(
        self, owner: Any, name: str, inputs: int, outputs: int, width: int, keys: list[str]
    ) -> None: ...
    def listen(self, port: Any) -> None: ...
    def own_tags(self) -> list[tuple[str, int, NDArray[np.complex64] | str]]:
        """For this call of `work`: key, position, and the finite entries or what is wrong."""

    def __getattr__(self, name: str) -> Any: ...

class Gateway:
    """A `gr.block`. See frame_gateway.h; `owner` has its three calls, `start` and `stop`.

    It keeps no array alive: the owner must, until it is next called.
    """

    def __init__(
        self,
        owner: Any,
        name: str,
        inputs: int,
        outputs: int,
        input_width: int,
        output_width: int,
        longest: int,
    ) -> None: ...
    def send(self, frame: NDArray[np.complex64] | list[NDArray[np.complex64]]) -> None: ...
    def tag_record(self, record: Any, matrices: dict[str, Any]) -> None: ...
    def tag(self, key: Any, value: Any) -> None: ...
    def await_samples(
        self, count: int, skip: int, window: NDArray[np.complex64] | None
    ) -> None: ...
    def __getattr__(self, name: str) -> Any: ...
