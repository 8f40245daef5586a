"""A bounded message input."""

class Inlet:
    """A block with the message input `pdu_in`. An empty queue takes any PDU up to `largest`."""

    def __init__(self, name: str, largest: int, overhead: int) -> None: ...
    def set_limit(self, size: int, /) -> None:
        """In bytes, each PDU counting with `overhead`. What is already queued stays."""

    def take(self) -> bytes | None: ...
    def counters(self) -> dict[str, int]: ...
