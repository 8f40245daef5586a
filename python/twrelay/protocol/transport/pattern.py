"""The choice of a test pattern, and what was measured with it."""

import json
import time
from collections import Counter, defaultdict
from os import PathLike, fspath
from pathlib import Path
from typing import IO, Any

from ...common.checks import whole_number
from ...common.outputs import Output

_MEANS = ("mse", "predicted_mse", "ber", "packet_loss")
_SUMS = ("bits", "bit_errors", "bytes")


class TestPattern:
    """Known data for one `Source`, which then measures its true errors, on real radios too.

    Args:
        seed: the same at both sources.
        log: a file to which a JSON line is appended for each frame, or an open text stream.
        adapts: whether the MCS `auto` adapts, and does not stand for QPSK at rate 1/2.
    """

    __test__ = False  # for pytest

    def __init__(
        self,
        seed: int = 0,
        log: str | PathLike[str] | IO[str] | None = None,
        *,
        adapts: bool = False,
    ) -> None:
        self.adapts = adapts
        self.started: float | None = time.time()  # what the log's `time` counts from
        self.seed = whole_number("the test pattern's seed", seed, 0, 2**63)
        self.path: Path | None = None
        self._text: IO[str] | None = None
        self._file: Output | None = None
        self._sums: dict[str, Counter[str]] = defaultdict(Counter)
        self._lost = 0
        if not isinstance(log, str | PathLike):
            self._text = log
        elif fspath(log):
            self.path = Path(log)
            if self.path.is_dir() or not self.path.parent.is_dir():
                raise ValueError(f"{log} must be a file in a folder that exists")

    def __repr__(self) -> str:
        return f"<TestPattern with seed {self.seed}>"

    def open(self) -> None:
        """Makes the log's file, if there is to be one."""
        if self.path and (self._file is None or self._file.closed):
            self._file = Output(str(self.path), "a")

    def add(self, row: dict[str, Any]) -> None:
        self._lost += row["lost"]
        if not row["lost"]:
            self._sums[row["method"]].update(
                {"frames": 1, **{key: row[key] for key in (*_MEANS, *_SUMS)}}
            )
        line = json.dumps(row) + "\n"
        if self._file:
            self._file.write(line.encode())
        if self._text:
            self._text.write(line)
            self._text.flush()

    def close(self) -> None:
        """Closes the log file."""
        if self._file:
            self._file.close()

    def report(self) -> list[dict[str, Any]]:
        """For each `method`: its `frames`, their mean errors, and their bits and bytes."""
        return [
            {"method": method, "frames": count, **{key: sums[key] / count for key in _MEANS}}
            | {key: sums[key] for key in _SUMS}
            for method, sums in list(self._sums.items())
            if (count := sums["frames"])
        ]

    def summary(self) -> str:
        """A line for each method, for a flowgraph to print."""
        lines = [
            "{method}: {frames} frames, MSE {mse:.4g} (predicted {predicted_mse:.4g}), "
            "BER {ber:.3g}, packet loss {packet_loss:.3g}".format(**row)
            for row in self.report()
        ]
        return "\n".join([*lines, f"{self._lost} frames lost"]) if lines else "no frame arrived"
