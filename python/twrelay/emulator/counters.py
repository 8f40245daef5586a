"""What the air counts for each radio."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Counters:
    """What has happened to one node's radio."""

    bursts: int
    late_bursts: int
    overflows: int
    clipped_sent: int
    clipped_received: int
    non_finite: int
    wrong_tag_types: int
    samples_outside_burst: int
    tags_inside_burst: int
    unstamped_bursts: int
    overlapping_bursts: int
    unfinished_bursts: int

    @property
    def breaches(self) -> int:
        """How often the node did what a USRP does not accept."""
        return (
            self.wrong_tag_types
            + self.samples_outside_burst
            + self.tags_inside_burst
            + self.unstamped_bursts
            + self.overlapping_bursts
            + self.unfinished_bursts
        )
