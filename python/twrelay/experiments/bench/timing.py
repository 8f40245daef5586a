"""What every benchmark measures with, and reports."""

import platform
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Timing:
    case: str  # the problem, such as its size
    variant: str  # what solved it
    unit: str  # what the time is for one of
    cpu_seconds: float
    baseline: str  # the variant that it is compared with, on the same case in the same run
    speedup: float  # the baseline's time over this one's


def cpu_seconds(work: Callable[[], object], at_least: float = 0) -> float:
    """The mean CPU time of `work`, over all threads, repeated for `at_least` seconds."""
    began, calls = time.process_time(), 0
    while True:
        work()
        calls += 1
        if (spent := time.process_time() - began) > at_least:
            return spent / calls


def processor_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.machine()
