"""A link's antennas: (N, M), or (N1, M, N2) if the sources differ. Entry 1 is the relay's.

GRC's block descriptions read either form as `(antennas * 2)[:3]`, which is (N1, M, N2).
"""

from collections.abc import Sequence
from typing import TypeAlias

from ..bindings._design import MAX_RELAY_ANTENNAS, MAX_SOURCE_ANTENNAS
from .checks import whole_number

Antennas: TypeAlias = tuple[int, ...]


def antennas_of(source1: int, relay: int, source2: int) -> Antennas:
    return (source1, relay) if source1 == source2 else (source1, relay, source2)


def by_node(antennas: Sequence[int]) -> tuple[int, int, int]:
    """In the order of powers and noises: source 1, source 2, the relay."""
    return antennas[0], antennas[2] if len(antennas) > 2 else antennas[0], antennas[1]


def check_antennas(antennas: Sequence[int], most_at_relay: int = MAX_RELAY_ANTENNAS) -> Antennas:
    if isinstance(antennas, str) or not hasattr(antennas, "__len__") or len(antennas) not in (2, 3):
        raise ValueError(f"antennas must be a pair (N, M), or (N1, M, N2), not {antennas!r}")
    first, second, relay = by_node(antennas)
    return antennas_of(
        whole_number("antennas: N", first, 1, MAX_SOURCE_ANTENNAS),
        whole_number("antennas: M", relay, 1, most_at_relay),
        whole_number("antennas: N2", second, 1, MAX_SOURCE_ANTENNAS),
    )


def as_flag(antennas: Sequence[int]) -> str:
    """Such as 2,4."""
    return ",".join(map(str, antennas))


def as_product(antennas: Sequence[int]) -> str:
    """Such as 2×4×2."""
    first, second, relay = by_node(antennas)
    return f"{first}×{relay}×{second}"


def as_symbols(antennas: Sequence[int]) -> str:
    """Such as N=2, M=4."""
    names = ("N", "M") if len(antennas) == 2 else ("N1", "M", "N2")
    return ", ".join(f"{name}={count}" for name, count in zip(names, antennas, strict=True))
