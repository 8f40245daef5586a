"""Modulation and coding schemes."""

from dataclasses import dataclass

AUTO = "auto"
_MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam"}
# Which of the rate-1/2 code's bits are sent, over one period, as in IEEE 802.11.
_PUNCTURING = {
    "1/2": (1, 1),
    "2/3": (1, 1, 1, 0),
    "3/4": (1, 1, 1, 0, 0, 1),
    "5/6": (1, 1, 1, 0, 0, 1, 1, 0, 0, 1),
}
# The SINR in dB, equal in all cells, at which 10% and 1% of packets are lost: scripts/measure-mcs.
_NEEDED_SINR_DB = {
    (1, "1/2"): (0.1, 0.9),
    (1, "2/3"): (1.7, 2.5),
    (1, "3/4"): (2.6, 3.6),
    (1, "5/6"): (3.6, 4.5),
    (2, "1/2"): (3.0, 3.9),
    (2, "2/3"): (4.8, 5.6),
    (2, "3/4"): (5.8, 6.6),
    (2, "5/6"): (6.8, 7.7),
    (4, "1/2"): (9.0, 10.0),
    (4, "2/3"): (11.2, 12.2),
    (4, "3/4"): (12.3, 13.3),
    (6, "1/2"): (14.1, 15.3),
    (4, "5/6"): (13.5, 14.3),
    (6, "2/3"): (16.7, 17.8),
    (6, "3/4"): (18.2, 19.1),
    (6, "5/6"): (19.4, 20.5),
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
        known = ", ".join(map(str, MCS_TABLE))
        raise ValueError(f"mcs must be {AUTO} or one of {known}, not {name!r}")

    @staticmethod
    def fixed(name: "str | Mcs") -> "Mcs | None":
        """None for `auto`."""
        return None if str(name).strip().lower() == AUTO else Mcs.parse(name)

    def __str__(self) -> str:
        return f"{_MODULATIONS[self.bits_per_symbol]}-{self.rate}"

    @property
    def puncturing(self) -> tuple[int, ...]:
        return _PUNCTURING[self.rate]

    @property
    def efficiency(self) -> float:
        """Data bits a cell."""
        return self.bits_per_symbol * len(self.puncturing) / (2 * sum(self.puncturing))

    @property
    def sinr_db_10_percent(self) -> float:
        return _NEEDED_SINR_DB[self.bits_per_symbol, self.rate][0]

    @property
    def sinr_db_1_percent(self) -> float:
        return _NEEDED_SINR_DB[self.bits_per_symbol, self.rate][1]


CODE_RATES = tuple(_PUNCTURING)
MCS_TABLE = tuple(Mcs(bits, rate) for bits, rate in _NEEDED_SINR_DB)  # by rising efficiency
FIRST_MCS = Mcs(2, "1/2")  # of `auto`, while nothing is known
