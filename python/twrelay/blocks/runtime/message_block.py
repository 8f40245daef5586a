"""A block with one message input, which a failure finishes instead of leaving it deaf."""

from typing import Any

import pmt
from gnuradio import gr

from ...bindings import _frames
from . import failures
from .python_block import PythonBlock


class MessageBlock(PythonBlock, gr.basic_block):
    def __init__(self, name: str, port: Any) -> None:
        super().__init__(name=name, in_sig=None, out_sig=None)
        self.gateway = _frames.MessageGateway(self, name, port)
        self._output: Any = None
        self._failed = False

    def publish_on(self, port: Any) -> None:
        """Adds an output. The block ends once those of ours that listen to it have.

        GNU Radio only ends the blocks that come after one that has ended, and would wait for ever.
        """
        self.message_port_register_out(port)
        self._output = port

    def start(self) -> bool:
        self._failed = False
        return super().start()

    def _another_stopped(self, alias: str) -> None:
        if self._output is None:
            return
        ends = self.gateway.message_subscribers(self._output)
        listeners = {str(pmt.car(pmt.nth(index, ends))) for index in range(pmt.length(ends))}
        running = {block.alias() for block in list(failures.running.values())}
        if alias in listeners and not listeners & running:
            self._finish()

    def handle(self, message: Any) -> None:
        raise NotImplementedError

    def _dispatch(self, message: Any) -> None:
        try:
            if not self._failed:
                self.handle(message)
        except Exception as cause:
            self._failed = True
            failures.record(self, cause)
            self._finish()
