"""Modulation and coding schemes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

AUTO = "auto"
_MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam"}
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
# The same for the LDPC code. Of two that are equally efficient, the more robust comes first.
_LDPC_NEEDED_SINR_DB = {
    (2, "1/8"): (-6.00, -5.80),
    (2, "1/6"): (-4.70, -4.50),
    (2, "1/5"): (-3.80, -3.60),
    (2, "1/4"): (-2.70, -2.50),
    (1, "1/2"): (-1.80, -1.60),
    (2, "2/7"): (-2.00, -1.80),
    (2, "1/3"): (-1.30, -1.10),
    (1, "2/3"): (0.30, 0.50),
    (1, "3/4"): (1.30, 1.50),
    (2, "2/5"): (-0.10, 0.10),
    (1, "5/6"): (2.60, 2.80),
    (2, "1/2"): (1.20, 1.40),
    (2, "3/5"): (2.50, 2.70),
    (2, "2/3"): (3.30, 3.50),
    (2, "3/4"): (4.30, 4.50),
    (2, "5/6"): (5.60, 5.80),
    (4, "4/9"): (5.30, 5.50),
    (4, "1/2"): (6.10, 6.30),
    (4, "5/9"): (7.00, 7.20),
    (4, "3/5"): (7.70, 7.90),
    (4, "2/3"): (8.80, 9.00),
    (4, "5/7"): (9.50, 9.70),
    (4, "3/4"): (10.20, 10.40),
    (6, "1/2"): (10.60, 10.80),
    (4, "4/5"): (11.10, 11.30),
    (6, "5/9"): (11.80, 12.00),
    (4, "5/6"): (11.90, 12.10),
    (6, "3/5"): (12.70, 12.90),
    (6, "2/3"): (14.10, 14.30),
    (6, "5/7"): (15.00, 15.20),
    (6, "3/4"): (15.80, 16.00),
    (6, "4/5"): (16.90, 17.10),
    (6, "5/6"): (17.60, 17.80),
    (8, "2/3"): (19.00, 19.20),
    (8, "5/7"): (20.10, 20.30),
    (8, "3/4"): (21.10, 21.30),
    (8, "4/5"): (22.40, 22.60),
    (8, "5/6"): (23.30, 23.50),
    (8, "7/8"): (24.40, 24.60),
    (8, "9/10"): (25.20, 25.40),
    (8, "11/12"): (25.80, 26.00),
    (8, "15/16"): (26.70, 26.90),
}


@dataclass(frozen=True)
class Mcs:
    """A constellation and a rate of the convolutional code."""

    bits_per_symbol: int
    rate: str

    @staticmethod
    def parse(name: "str | Mcs") -> "Mcs":
        return _entry(name, MCS_TABLE)

    @staticmethod
    def fixed(name: "str | Mcs") -> "Mcs | None":
        """None for `auto`."""
        return named(name, MCS_TABLE)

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


@dataclass(frozen=True)
class LdpcMcs(Mcs):
    """A constellation and a rate of the LDPC code. It never equals a convolutional scheme."""

    @property
    def puncturing(self) -> tuple[int, ...]:
        raise ValueError(f"{self} is an LDPC scheme, which the convolutional code cannot carry")

    @property
    def efficiency(self) -> float:
        data, sent = map(int, self.rate.split("/"))
        return self.bits_per_symbol * data / sent

    @property
    def sinr_db_10_percent(self) -> float:
        return _LDPC_NEEDED_SINR_DB[self.bits_per_symbol, self.rate][0]

    @property
    def sinr_db_1_percent(self) -> float:
        return _LDPC_NEEDED_SINR_DB[self.bits_per_symbol, self.rate][1]


_Scheme = TypeVar("_Scheme", bound=Mcs)


def named(name: str | Mcs, table: Sequence[_Scheme]) -> _Scheme | None:
    """The entry of `table` that has this name, or None for `auto`."""
    return None if str(name).strip().lower() == AUTO else _entry(name, table)


def first_mcs(table: Sequence[_Scheme]) -> _Scheme:
    """With which `auto` begins."""
    return _entry(FIRST_MCS, table)


def _entry(name: str | Mcs, table: Sequence[_Scheme]) -> _Scheme:
    for mcs in table:
        if str(mcs) == str(name).strip().lower():
            return mcs
    raise ValueError(f"mcs must be {AUTO} or one of {', '.join(map(str, table))}, not {name!r}")


CODE_RATES = tuple(_PUNCTURING)
MCS_TABLE = tuple(Mcs(bits, rate) for bits, rate in _NEEDED_SINR_DB)  # by rising efficiency
LDPC_TABLE = tuple(LdpcMcs(bits, rate) for bits, rate in _LDPC_NEEDED_SINR_DB)  # likewise
FIRST_MCS = Mcs(2, "1/2")  # of `auto`, while nothing is known
