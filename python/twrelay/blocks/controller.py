"""Recomputes the precoders, off the sample path."""

from typing import Any

import pmt
from gnuradio import gr

from ..precoding.link import Link
from ..precoding.methods import method_name
from ..protocol.control.plan import Plan
from ..protocol.control.planner import Planner
from ..protocol.control.safeguard import Safeguard
from ..protocol.frame.settings import LinkSettings
from .control_messages import (
    CSI_PORT,
    DESIGN_PORT,
    design_message,
    plan_message,
    read_csi,
    read_feedback_state,
    read_fields,
)
from .runtime.message_block import MessageBlock

_DESIGN_AGAIN = pmt.intern("design again")


def _warn(text: str) -> None:
    gr.logger("twrelay").warn(text)


class controller(MessageBlock):
    """Answers each message on `csi` with one on `design`.

    CSI with a `frame` is a relay's, and gets the matrices of a later frame. CSI without one gets a
    whole design, for the data blocks. The messages are described in docs/reference/messages.md.

    `method` and `options` are those of `twrelay.design`; a tuple of methods take turns. With
    `fallback=False` the method stays even if the CSI is stale. If a design fails, the old one
    stays, and `failures` counts it.
    """

    def __init__(self, settings: LinkSettings, method: Any = "direct", **options: Any) -> None:
        if not isinstance(settings, LinkSettings):
            kind = type(settings).__name__
            raise ValueError(f"settings must be OfdmSettings or FlatSettings, not {kind}")
        super().__init__("controller", CSI_PORT)
        self.publish_on(DESIGN_PORT)
        self._settings = settings
        self._link: Link | None = None  # of the last CSI without a frame
        self.planner = Planner(settings, method, **options)
        self._safeguard = Safeguard(settings, self.planner, _warn)

    def _details(self) -> str:
        method = self.planner.choice[0]
        methods = method if isinstance(method, tuple) else (method,)
        return f" with {', '.join(map(method_name, methods))}"

    @property
    def failures(self) -> int:
        """How many designs have failed."""
        return self._safeguard.failures

    @property
    def last_failure(self) -> str:
        """Why the latest of them failed."""
        return self._safeguard.last_failure

    @property
    def latest(self) -> Plan | None:
        """The last design that did not fail."""
        return self._safeguard.latest

    def set_method(self, method: Any, **options: Any) -> None:
        """Takes effect with the next frame, or without frames at once. Any thread may call this."""
        self.planner.set_method(method, **options)
        if self._link:
            self.gateway._post(CSI_PORT, _DESIGN_AGAIN)

    def offer_method(self, method: Any, **options: Any) -> str | None:
        """`set_method` for a GUI, where an exception ends the program: logs and returns why not."""
        try:
            self.set_method(method, **options)
        except Exception as cause:
            _warn(f"the method stays as it was: {cause}")
            return str(cause)
        return None

    def handle(self, message: Any) -> None:
        if not (self._link and pmt.is_symbol(message)):
            fields = read_fields(message, "CSI", "h1", "h2", "noise")
            link = read_csi(fields, self._settings)
            if "frame" in fields:
                frame, state = read_feedback_state(fields, self._settings)
                plan = self._safeguard.plan(frame, link, state)
                self.message_port_pub(DESIGN_PORT, plan_message(plan))
                return
            self._link = link
        if designed := self._safeguard.design_alone(self._link):
            self.message_port_pub(DESIGN_PORT, design_message(*designed))
