"""The choice between local processes and a Dask cluster."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from ....common.checks import whole_number
from . import Workers
from .local import MAX_WORKERS, LocalWorkers, usable_cores

_SCHEMES = ("tcp", "tls", "ws", "wss", "ucx")


@dataclass(frozen=True)
class Where:
    """`workers` processes, by default one for each core, or the cluster at `scheduler`."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise ValueError("workers counts local processes, so it cannot go with scheduler")
        if self.workers is not None:
            whole_number("workers", self.workers, 1, MAX_WORKERS)
        if self.scheduler is not None:
            _check_address(self.scheduler)

    def start(self) -> Workers:
        if self.scheduler is None:
            return LocalWorkers(self.workers or usable_cores())
        try:
            from .cluster import ClusterWorkers
        except ImportError as error:
            raise RuntimeError(f"a scheduler needs dask[distributed]: {error}") from error
        return ClusterWorkers(self.scheduler)


def _check_address(address: str) -> None:
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        valid = parts.hostname and parts.port and parts.scheme in _SCHEMES
    except (ValueError, TypeError):
        valid = False
    if not valid:
        raise ValueError(f"scheduler must be an address such as tcp://host:8786, not {address!r}")
