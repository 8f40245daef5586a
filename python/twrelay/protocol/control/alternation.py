"""When the next method's turn is due, so that each has the same number of frames."""

from .plan import FeedbackState

TURN_FRAMES = 12


class Alternation:
    """A turn begins when its design is in force, however long designing and announcing take."""

    def __init__(self, methods: int, round_trip: int) -> None:
        self._methods, self._round_trip = methods, round_trip
        self._missed, self._calm_turns = 0, methods
        self.turn = -1  # whose design was made last

    def next_turn(self, first: int, state: FeedbackState, number: int) -> int | None:
        """The frame from which the next turn may hold, once it is time to design it.

        `state` is for frame `first`, and `number` that of the present turn's plan.
        """
        if state.missed_designs > self._missed:
            self._missed, self._calm_turns = state.missed_designs, 0
        left = 0
        if self.turn >= 0:
            # Designing ahead saves frames, but a slow design would leave this turn's A_r stale.
            ahead = self._round_trip if self._calm_turns >= self._methods else 0
            left = TURN_FRAMES - state.counted
            if state.numbers != (number, number) or left > ahead:
                return None
        return first + max(left, self._round_trip)

    @property
    def following(self) -> int:
        return (self.turn + 1) % self._methods

    def advance(self) -> None:
        """The following turn's design has been made."""
        self.turn, self._calm_turns = self.following, self._calm_turns + 1
