"""A stock byte stream into the link, and the partner's out of it."""

import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..bindings import _frames
from ..protocol.source import Source
from ..protocol.transport.byte_stream import ByteStreams
from .runtime.failures import WORK_DONE, guarded
from .runtime.python_block import PythonBlock

_WAIT_SECONDS = 0.05  # between looks at whether the flowgraph was stopped
_DRAIN_SECONDS = 0.005
_SYSTEM, _NOT_DONE = pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(0))


def _streams_of(source: Source, block: str) -> ByteStreams:
    if not (streams := getattr(source, "stream", None)):
        raise ValueError(f"{block} needs a Source with stream=True")
    if block in streams.blocks:
        raise ValueError(f"source {source.index + 1} has a {block} already")
    streams.blocks.add(block)
    return streams


def _cut_short(block: Any) -> int:
    gr.logger("twrelay").warn(f"{block.name()}: the link has ended before the byte stream did")
    return WORK_DONE


class payload_sink(PythonBlock, gr.sync_block):
    """Bytes in, for the partner's `payload_source`. It takes them as fast as the link does.

    When its input ends, so does the partner's stream. It ends early if its node does.
    """

    def __init__(self, source: Source) -> None:
        self._both = _streams_of(source, "payload_sink")
        self._stream = self._both.source
        super().__init__(f"payload_sink (source{source.index + 1})", [np.uint8], None)

    @property
    def finished(self) -> bool:
        """The input has ended, and the partner has acknowledged all of it."""
        return self._stream.delivered.is_set()

    def start(self) -> bool:
        self._stream.open = True
        return super().start()

    def stop(self) -> bool:
        if self.gateway.detail().done():  # and not merely stopped or locked
            self._stream.open = False
        return super().stop()

    @guarded
    def work(self, inputs: Sequence[Any], _outputs: Sequence[Any]) -> int:
        if self._both.link_ended:
            return _cut_short(self)
        return self._stream.put(inputs[0].data, _WAIT_SECONDS)


class payload_source(PythonBlock, gr.sync_block):
    """The partner's bytes out, each once and in order. It ends with their stream, or its node.

    While the next block does not keep up, the link holds the partner back.
    """

    def __init__(self, source: Source) -> None:
        self._both = _streams_of(source, "payload_source")
        self._stream = self._both.sink
        super().__init__(f"payload_source (source{source.index + 1})", None, [np.uint8])
        self._stopped = threading.Event()
        self.finished = False  # the stream has ended, and the next block has taken all of it

    def wait(self, seconds: float | None = None) -> bool:
        """Waits for the end of the stream or of the flowgraph; true if the stream has ended."""
        self._stopped.wait(seconds)
        return self.finished

    def start(self) -> bool:
        self._stopped.clear()
        self._stream.open = True
        return super().start()

    def stop(self) -> bool:
        if self.gateway.detail().done():
            self._stream.open = False
        self._stopped.set()
        return super().stop()

    @guarded
    def work(self, _inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        link_ended = self._both.link_ended  # first, so that no byte can come after the look
        data = self._stream.get(len(outputs[0]), _WAIT_SECONDS)
        if link_ended and data == b"":
            return _cut_short(self)
        if data is not None:
            outputs[0][: len(data)] = np.frombuffer(data, np.uint8)
            return len(data) or self._call_again()
        if _frames.unread_items(self.gateway):
            time.sleep(_DRAIN_SECONDS)
            return self._call_again()
        self.finished = True
        return WORK_DONE

    def _call_again(self) -> int:
        """A source that gives nothing is left alone for 250 ms, unless it has a message."""
        self.gateway._post(_SYSTEM, _NOT_DONE)
        return 0
