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
    (2, "1/8"): (-6.14, -6.03),
    (2, "1/7"): (-5.50, -5.37),
    (2, "1/6"): (-4.80, -4.65),
    (2, "1/5"): (-4.09, -3.95),
    (2, "1/4"): (-3.02, -2.91),
    (1, "1/2"): (-2.27, -2.15),
    (2, "2/7"): (-2.38, -2.22),
    (2, "1/3"): (-1.61, -1.47),
    (1, "2/3"): (-0.08, 0.07),
    (1, "3/4"): (0.96, 1.11),
    (2, "2/5"): (-0.55, -0.43),
    (1, "5/6"): (2.06, 2.26),
    (2, "4/9"): (0.00, 0.10),
    (2, "1/2"): (0.75, 0.86),
    (2, "5/9"): (1.44, 1.56),
    (2, "3/5"): (2.04, 2.15),
    (2, "2/3"): (2.90, 3.03),
    (2, "3/4"): (3.93, 4.05),
    (2, "5/6"): (5.01, 5.15),
    (4, "4/9"): (5.22, 5.30),
    (4, "1/2"): (6.16, 6.32),
    (4, "5/9"): (6.89, 7.03),
    (4, "3/5"): (7.56, 7.70),
    (4, "2/3"): (8.58, 8.73),
    (4, "5/7"): (9.33, 9.47),
    (4, "3/4"): (9.88, 10.03),
    (6, "1/2"): (10.42, 10.53),
    (4, "4/5"): (10.70, 10.84),
    (4, "5/6"): (11.24, 11.40),
    (6, "3/5"): (12.18, 12.29),
    (6, "5/8"): (12.63, 12.75),
    (6, "2/3"): (13.41, 13.58),
    (6, "5/7"): (14.32, 14.50),
    (6, "3/4"): (15.02, 15.17),
    (6, "4/5"): (16.05, 16.24),
    (6, "5/6"): (16.70, 16.85),
    (6, "7/8"): (17.67, 17.83),
    (8, "2/3"): (18.05, 18.18),
    (8, "5/7"): (19.14, 19.27),
    (8, "3/4"): (19.99, 20.16),
    (8, "7/9"): (20.70, 20.91),
    (8, "4/5"): (21.19, 21.40),
    (8, "5/6"): (21.95, 22.13),
    (8, "7/8"): (23.10, 23.28),
    (8, "9/10"): (23.92, 24.11),
    (8, "11/12"): (24.48, 24.68),
    (8, "15/16"): (25.23, 25.43),
}


@dataclass(frozen=True)
class Mcs:
    """A constellation and a rate of the convolutional code."""

    bits_per_symbol: int  # 1 for BPSK, 2 for QPSK, 4 for 16-QAM and so on
    rate: str  # such as "3/4"

    @staticmethod
    def parse(name: "str | Mcs") -> "Mcs":
        """The entry of `MCS_TABLE` with a name such as "qpsk-1/2"."""
        return _entry(name, MCS_TABLE)

    @staticmethod
    def fixed(name: "str | Mcs") -> "Mcs | None":
        """As `parse`, but None for "auto"."""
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
MCS_TABLE = tuple(Mcs(bits, rate) for bits, rate in _NEEDED_SINR_DB)
"""Every `Mcs` of the convolutional code, by rising efficiency."""
LDPC_TABLE = tuple(LdpcMcs(bits, rate) for bits, rate in _LDPC_NEEDED_SINR_DB)  # by efficiency
FIRST_MCS = Mcs(2, "1/2")  # of `auto`, while nothing is known
