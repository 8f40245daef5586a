"""What a source's packet traffic has done so far. See docs/reference/packets.md#counters."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Counters:
    """Counts only rise, also across restarts."""

    packets_sent: int = 0
    packets_acknowledged: int = 0
    packets_failed: int = 0
    first_tries_acknowledged: int = 0
    first_tries_failed: int = 0
    bytes_acknowledged: int = 0
    bytes_abandoned: int = 0
    file_acknowledged: bool = False
    packets_received: int = 0
    packets_damaged: int = 0
    bytes_delivered: int = 0
    bytes_wrong: int = 0
    file_received_in: int | None = None  # the partner's frame that completed it
    restarts: int = 0
    nonsense: int = 0

    @property
    def file_received(self) -> bool:
        return self.file_received_in is not None


@dataclass(frozen=True)
class Progress:
    frame: int  # the own uplink's if `sending`, or else the partner's that was delivered
    sending: bool
    counters: Counters


@dataclass
class Tally:
    """The counters that a `Sender` keeps."""

    packets_sent: int = 0
    packets_acknowledged: int = 0
    packets_failed: int = 0
    first_tries_acknowledged: int = 0
    first_tries_failed: int = 0

    def count_packet(self, arrived: bool, first_try: bool) -> None:
        if arrived:
            self.packets_acknowledged += 1
            self.first_tries_acknowledged += first_try
        else:
            self.packets_failed += 1
            self.first_tries_failed += first_try


def stalled(node: str, before: Counters, now: Counters, has_precoder: bool) -> str | None:
    """For a source that has heard its partner in between: what holds its data back, if anything."""
    if now.packets_acknowledged == before.packets_acknowledged and (
        now.packets_failed > before.packets_failed
    ):
        return (
            f"none of {node}'s packets arrive: the SNR is too low for its MCS, or the channel "
            "changes within a burst"
        )
    if not has_precoder:
        return (
            f"{node} has had no precoder yet, and sends without one: the control channel needs "
            "more SNR, or a shorter announcement from fewer antennas or subcarriers"
        )
    return None
