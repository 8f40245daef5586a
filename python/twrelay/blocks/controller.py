"""Recomputes the precoders, off the sample path."""

from typing import Any

from gnuradio import gr

from ..protocol.ofdm.csi.planner import AirPlanner
from ..protocol.ofdm.settings import OfdmSettings
from ..protocol.planner import Planner
from ..protocol.settings import LinkSettings
from .control_messages import CSI_PORT, DESIGN_PORT, design_message, read_csi
from .message_block import MessageBlock


class controller(MessageBlock):
    """Answers each message on `csi` with one on `design`.

    `method` and `options` are those of `twrelay.design`. The messages are described in
    docs/blocks.md.
    """

    def __init__(self, settings: LinkSettings, method: Any = "direct", **options: Any) -> None:
        super().__init__("controller", CSI_PORT)
        self.message_port_register_out(DESIGN_PORT)
        self._settings = settings
        self.planner = (
            AirPlanner(settings, method, **options)
            if isinstance(settings, OfdmSettings)
            else Planner(settings, method, **options)
        )

    def set_method(self, method: Any, **options: Any) -> None:
        """Takes effect with the next CSI message. Any thread may call this."""
        self.planner.set_method(method, **options)

    def offer_method(self, method: Any, **options: Any) -> str | None:
        """`set_method` for a GUI, where an exception ends the program: logs and returns why not."""
        try:
            self.set_method(method, **options)
        except Exception as cause:
            gr.logger("twrelay").warn(f"the method stays as it was: {cause}")
            return str(cause)
        return None

    def handle(self, message: Any) -> None:
        plan = self.planner.plan(*read_csi(message, self._settings))
        self.message_port_pub(DESIGN_PORT, design_message(plan))
