"""Recomputes the precoders, off the sample path."""

from typing import Any

from gnuradio import gr

from ..protocol.control.air_planner import AirPlanner
from ..protocol.control.planner import Plan, Planner
from ..protocol.control.safeguard import Safeguard
from ..protocol.frame.settings import LinkSettings
from ..protocol.phy.ofdm.settings import OfdmSettings
from .control_messages import CSI_PORT, DESIGN_PORT, design_message, read_csi
from .runtime.message_block import MessageBlock


def _warn(text: str) -> None:
    gr.logger("twrelay").warn(text)


class controller(MessageBlock):
    """Answers each message on `csi` with one on `design`.

    `method` and `options` are those of `twrelay.design`. The messages are described in
    docs/blocks.md. If a design fails, the answer is the old one, and `failures` counts it.
    """

    def __init__(self, settings: LinkSettings, method: Any = "direct", **options: Any) -> None:
        if not isinstance(settings, LinkSettings):
            kind = type(settings).__name__
            raise ValueError(f"settings must be OfdmSettings or FlatSettings, not {kind}")
        super().__init__("controller", CSI_PORT)
        self.message_port_register_out(DESIGN_PORT)
        self._settings = settings
        self.planner = (
            AirPlanner(settings, method, **options)
            if isinstance(settings, OfdmSettings)
            else Planner(settings, method, **options)
        )
        self._safeguard = Safeguard(settings, self.planner, _warn)

    def _details(self) -> str:
        method = self.planner.choice[0]
        return f" with {getattr(method, '__name__', method)}"

    @property
    def failures(self) -> int:
        return self._safeguard.failures

    @property
    def latest(self) -> Plan | None:
        """The last design that did not fail."""
        return self._safeguard.latest

    def set_method(self, method: Any, **options: Any) -> None:
        """Takes effect with the next CSI message. Any thread may call this."""
        self.planner.set_method(method, **options)

    def offer_method(self, method: Any, **options: Any) -> str | None:
        """`set_method` for a GUI, where an exception ends the program: logs and returns why not."""
        try:
            self.set_method(method, **options)
        except Exception as cause:
            _warn(f"the method stays as it was: {cause}")
            return str(cause)
        return None

    def handle(self, message: Any) -> None:
        plan = self._safeguard.plan(*read_csi(message, self._settings))
        self.message_port_pub(DESIGN_PORT, design_message(plan))
