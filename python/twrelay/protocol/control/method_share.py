"""Which method precoded each frame, as a name for people and as a label on the air."""

from collections import Counter

from ..frame.records import METHOD_LABELS
from .plan import OWN

_OWN_LABELS = [index for index, label in enumerate(METHOD_LABELS) if label.startswith(OWN)]


class MethodLabels:
    """Users' methods get "own", "own-2" and so on, in the order in which they first run."""

    def __init__(self) -> None:
        self._indices = {label: index for index, label in enumerate(METHOD_LABELS)}
        self._free = _OWN_LABELS.copy()

    def index(self, method: str) -> int:
        if method not in self._indices and self._free:
            self._indices[method] = self._free.pop(0)
        return self._indices.get(method, _OWN_LABELS[-1])


class MethodShare:
    """Counts from the first frame with announced precoders, before which no user data flows."""

    def __init__(self) -> None:
        self._frames: Counter[str] = Counter()
        self._started = False
        self.start_frames = 0  # that are left out

    def add(self, method: str, announced: bool) -> None:
        if announced and not self._started:
            self._started, self.start_frames, self._frames = True, self._frames.total(), Counter()
        self._frames[method] += 1

    def shares(self) -> dict[str, float]:
        """The largest first."""
        frames = Counter(dict(self._frames))
        return {method: count / frames.total() for method, count in frames.most_common()}
