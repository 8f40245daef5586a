"""A known link as CSI, for a controller without a relay."""

from typing import Any

import pmt

from ..precoding.link import Link
from .control_messages import CSI_PORT, link_message
from .runtime.message_block import MessageBlock

_WAKE = pmt.intern("wake")


class csi_source(MessageBlock):
    """Publishes a `Link` on `csi`, at the start and after `set_link`.

    The link is a single one, or a batch of K subcarriers.
    """

    def __init__(self, link: Link) -> None:
        self._link = _checked(link)
        super().__init__("csi_source", _WAKE)
        self.publish_on(CSI_PORT)
        self._due = False

    def _details(self) -> str:
        return f" of {self._link!r}"

    def link(self) -> Link:
        """The link that was given last."""
        return self._link

    def set_link(self, link: Link) -> None:
        """Publishes another link, from any thread. Of several at once, only the last goes out."""
        self._link = _checked(link)
        if not self._due:
            self._due = True
            self.gateway._post(_WAKE, pmt.PMT_NIL)

    def start(self) -> bool:
        self.set_link(self._link)
        return super().start()

    def handle(self, message: Any) -> None:
        self._due = False
        self.message_port_pub(CSI_PORT, link_message(self._link))


def _checked(link: Link) -> Link:
    if not isinstance(link, Link):
        raise ValueError(f"link must be a Link, not {type(link).__name__}")
    if len(link.batch_shape) > 1 or 0 in link.batch_shape:
        raise ValueError(
            f"link must be one link or K subcarriers, not a batch of {link.batch_shape}"
        )
    return link
