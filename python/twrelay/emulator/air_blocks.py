"""A node's two ends on the emulated air, which stand where a USRP's source and sink would."""

from typing import Any

from ..bindings import _air
from ..blocks.runtime import failures
from ..protocol.frame.settings import node_index
from .air import Air

_BUFFER_FRAMES = 4
_MAX_BUFFER = 1 << 20  # items


def _report(block: Any, reason: str) -> None:
    failures.record(block, ValueError(reason))


class air_source(_air.Source):
    """What a node receives, one port an antenna, with the tags of `uhd.usrp_source`."""

    def __init__(self, air: Air, node: str) -> None:
        super().__init__(f"air_source ({node})", air._core, node_index(node), _report)
        items = min(_BUFFER_FRAMES * air.settings.frame_samples, _MAX_BUFFER)
        for port in range(self.output_signature().max_streams()):  # for all at once, it prints
            self.set_min_output_buffer(port, items)

    def __repr__(self) -> str:
        return f"<{self.name()} block>"


class air_sink(_air.Sink):
    """Takes a node's bursts as `uhd.usrp_sink` does with the length tag `packet_len`.

    The air waits for the node's messages on `horizon`: see docs/reference/air.md#the-horizon.
    """

    def __init__(self, air: Air, node: str) -> None:
        super().__init__(f"air_sink ({node})", air._core, node_index(node), _report)

    def __repr__(self) -> str:
        return f"<{self.name()} block>"
