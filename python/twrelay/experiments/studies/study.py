"""What a study is made of."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..loopback.runs import Loopbacks, Report
from ..loopback.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = dict[str, Any]
QUICK_CHANNELS = 2


@dataclass(frozen=True)
class Scope:
    """What the user chose; None stands for the study's own choice."""

    channels: int
    quick: bool = False
    antennas: tuple[int, ...] | None = None
    streams: int | tuple[int, int] | None = None
    numerology: dict[str, Any] = field(default_factory=dict)  # arguments of OfdmSettings

    def runs(
        self, scenario: Scenario, with_curve: bool = False, mcs: str = "qpsk-1/2", **numerology: Any
    ) -> list[Loopbacks]:
        """One point, in a list. Every case has the same seeds, so that they can be compared.

        The MCS is QPSK at rate 1/2, which also fixes the streams, unless `mcs` says otherwise.
        """
        antennas = self.antennas or scenario.antennas or (2, 2)
        streams = scenario.streams if self.streams is None else self.streams
        numerology = scenario.numerology | self.numerology | numerology
        chosen = replace(
            scenario, antennas=antennas, streams=streams, mcs=mcs, numerology=numerology
        )
        return [Loopbacks(chosen, self.channels, with_curve)]

    def frames(self, usual: int) -> int:
        return usual * 2 // 5 if self.quick else usual


@dataclass(frozen=True)
class Case:
    """A row of the table."""

    labels: Row
    runs: list[Loopbacks]
    baseline: list[Loopbacks] = field(default_factory=list)


@dataclass(frozen=True)
class Study:
    title: str
    channels: int  # by default
    cases: Callable[[Scope], Iterable[Case]]
    summarise: Callable[[list[Report], list[Report]], Row]  # of a case's runs and its baseline
    columns: dict[str, tuple[str, str]]  # for each key of a row, its heading and format
    draw: Callable[[list[Row]], "Figure"] | None = None
