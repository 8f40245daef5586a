"""Everything that the figures and the claims are made from."""

from dataclasses import dataclass

from ..sweep.rows import Row
from .convergence import Convergence


@dataclass(frozen=True)
class Results:
    """Only what the chosen figures need."""

    convergence: Convergence | None
    studies: dict[str, list[Row]]

    def row(self, study: str, label: str, snr_db: float) -> Row:
        return next(r for r in self.studies[study] if (r["label"], r["snr_db"]) == (label, snr_db))
