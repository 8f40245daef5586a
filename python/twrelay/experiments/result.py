"""What a command gives when it is called as a function."""

import json
from collections.abc import Iterable
from typing import Any


class Result:
    """The object that `--json` prints, with its keys as attributes. `dict(result)` gives it."""

    def __init__(self, report: dict[str, Any]) -> None:
        self._report: dict[str, Any] = json.loads(json.dumps(report))

    def keys(self) -> Iterable[str]:
        return self._report.keys()

    def __getitem__(self, key: str) -> Any:
        return self._report[key]

    def __contains__(self, key: object) -> bool:
        return key in self._report

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_report", ()):
            raise AttributeError(f"{type(self).__name__} has no {name!r}")
        return self._report[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._report]
