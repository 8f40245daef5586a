"""Modulation and coding schemes."""

from dataclasses import dataclass

_MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam"}
# Which of the rate-1/2 code's bits are sent, over one period, as in IEEE 802.11.
_PUNCTURING = {
    "1/2": (1, 1),
    "2/3": (1, 1, 1, 0),
    "3/4": (1, 1, 1, 0, 0, 1),
    "5/6": (1, 1, 1, 0, 0, 1, 1, 0, 0, 1),
}


@dataclass(frozen=True)
class Mcs:
    bits_per_symbol: int
    rate: str

    @staticmethod
    def parse(name: "str | Mcs") -> "Mcs":
        for mcs in MCS_TABLE:
            if str(mcs) == str(name).strip().lower():
                return mcs
        raise ValueError(f"mcs must be one of {', '.join(map(str, MCS_TABLE))}, not {name!r}")

    def __str__(self) -> str:
        return f"{_MODULATIONS[self.bits_per_symbol]}-{self.rate}"

    @property
    def puncturing(self) -> tuple[int, ...]:
        return _PUNCTURING[self.rate]

    @property
    def efficiency(self) -> float:
        """Data bits a cell."""
        return self.bits_per_symbol * len(self.puncturing) / (2 * sum(self.puncturing))


CODE_RATES = tuple(_PUNCTURING)
MCS_TABLE = tuple(Mcs(bits, rate) for bits in _MODULATIONS for rate in CODE_RATES)
