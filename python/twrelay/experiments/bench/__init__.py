"""Benchmarks, one a file. Each has `run(quick)`, which yields a `Timing` as it finishes each."""

from collections.abc import Iterator, Sequence
from importlib import import_module

from .timing import Timing

# A benchmark's name is its file's, which is imported only when it runs.
BENCHMARKS = {
    "solver": "The direct solver against Algorithm 1",
    "blocks": "The data blocks against GNU Radio's matrix block",
    "packets": "Coding and retransmission against gr-fec's decoders",
    "air": "The emulated air against GNU Radio's channel model",
    "nodes": "The nodes against stock GNU Radio's OFDM loopback",
}


def chosen_benchmarks(names: Sequence[str]) -> list[str]:
    """`names`, once each, or all benchmarks if there are none."""
    for name in names:
        if name not in BENCHMARKS:
            raise ValueError(
                f"unknown benchmark {name!r}; the benchmarks are {', '.join(BENCHMARKS)}"
            )
    return list(dict.fromkeys(names or BENCHMARKS))


def run_benchmark(name: str, quick: bool) -> Iterator[Timing]:
    return import_module(f"{__name__}.{name}").run(quick)
