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
        self._failed = False

    def start(self) -> bool:
        self._failed = False
        return super().start()

    def handle(self, message: Any) -> None:
        raise NotImplementedError

    def _dispatch(self, message: Any) -> None:
        try:
            if not self._failed:
                self.handle(message)
        except Exception as cause:
            self._failed = True
            failures.record(self, cause)
            done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
            self.to_basic_block()._post(pmt.intern("system"), done)
