"""Why a link is down, from what one node can see. Each text ends with what to change."""

from typing import Any

from .acquisition import WIDEST_OFFSET, searched_spacings
from .listener import Listener
from .settings import OfdmSettings

CLIPPED_SHARE = 1e-3  # of the I and Q values, above which it matters
_PATIENCE_SECONDS = 10.0  # of samples; nodes may start in any order
_STAGES = ("searching", "ranging", "timed", "locked")
_STUCK = {
    "searching": "{} hears no downlink: check that the relay runs with the same frequency, "
    "sample_rate, fft_size and prefix, and check the gains",
    "ranging": "{} hears the relay, but the relay does not hear it: check its transmit gain, and "
    "that its bursts are on time",
}


def search_reach(settings: OfdmSettings) -> float:
    """The widest carrier offset, in Hz, at which a source finds the relay."""
    spacings = searched_spacings(settings.fft_size, settings.carrier, settings.sample_rate)
    return (spacings + 0.5) * settings.sample_rate / settings.fft_size


def narrow_search(settings: OfdmSettings) -> str | None:
    """A warning if these settings stand a smaller clock error than usual."""
    reach = search_reach(settings)
    if reach >= WIDEST_OFFSET * settings.carrier:
        return None
    return (
        f"the search covers a carrier offset of ±{reach / 1e3:.3g} kHz, which at "
        f"{settings.carrier / 1e9:.4g} GHz is only {1e6 * reach / settings.carrier:.3g} ppm "
        "between two radios; if yours differ by more, raise the sample rate or give them one "
        "reference"
    )


class Watch:
    """Follows a node's receiver. `modem` is its `SourceReceiver` or `RelayReceiver`."""

    def __init__(self, node: str, listener: Listener, modem: Any) -> None:
        self._node, self._listener, self._modem = node, listener, modem
        self._stage, self._since, self._furthest = "searching", 0.0, 0
        self._told: set[str] = set()
        self.lock_seconds: float | None = None  # of samples, until it first heard all the others

    @property
    def clips(self) -> bool:
        return self._listener.clipped_for_good > CLIPPED_SHARE * self._listener.examined

    def stuck(self) -> str | None:
        """If a source has been at one step of joining the link for too long."""
        waited = self._listener.seconds - self._since > _PATIENCE_SECONDS
        return self._describe(self._stage) if waited else None

    def never_joined(self) -> str | None:
        return self._describe(_STAGES[self._furthest])

    def news(self) -> list[str]:
        """Call it after each report of the listener. It gives each text once."""
        if self._node != "relay" and (stage := self._modem.status.state) != self._stage:
            self._stage, self._since = stage, self._listener.seconds
            self._furthest = max(self._furthest, _STAGES.index(stage))
        if self.lock_seconds is None and self._is_locked():
            self.lock_seconds = self._listener.seconds
        clipping = self.clips and f"{self._node}'s receiver is clipping: lower its receive gain"
        new = [text for text in (clipping, self.stuck()) if text and text not in self._told]
        self._told.update(new)
        return new

    def _is_locked(self) -> bool:
        if self._node == "relay":
            return all(source.received for source in self._modem.sources)
        return self._stage == "locked"

    def _describe(self, stage: str) -> str | None:
        return (
            _STUCK[stage].format(self._node) if stage in _STUCK and self._node != "relay" else None
        )
