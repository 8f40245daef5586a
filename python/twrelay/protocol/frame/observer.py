"""How meters and logs learn what a node did."""

from collections.abc import Callable

from .payload import Decoded, Payload
from .records import Forwarding


class Observer:
    """Is told what the nodes did, and tells them nothing. `source` is 0 or 1."""

    def transmitted(self, node: int, frame: int, power: float) -> None:
        """`power` is that of the burst's precoded part, per subcarrier."""

    def forwarded(self, frame: int, method: str, csi_age: int | None) -> None:
        """What precoded an uplink, and the age in frames of the CSI behind the sources' precoders.

        The age is None until they have their first.
        """

    def forecast(self, frame: int, predicted: tuple[bool, ...]) -> None:
        """Which of H1, H2, G1 and G2 were predictions, in the CSI that the relay held."""

    def applied(self, frame: int, forwarding: Callable[[], Forwarding]) -> None:
        """Called for each uplink that is forwarded. `forwarding` holds only during the call."""

    def sent(self, source: int, frame: int, payload: Payload) -> None:
        """Called for each uplink."""

    def received(self, source: int, frame: int, decoded: Decoded | None) -> None:
        """Called for each downlink slot; `decoded` is None if the partner's payload was lost."""
