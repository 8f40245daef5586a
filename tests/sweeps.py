"""Sweeps, by the flags of `twrelay.sweep`, without worker processes."""

from contextlib import closing

from gnuradio.twrelay.experiments.engine.checkpoint import Checkpoint
from gnuradio.twrelay.experiments.sweep.command import SweepCommand


def opened(**flags):
    return closing(SweepCommand(flags).run)


def points(**flags):
    with opened(**flags) as run:
        return [entry.point for entry in run.plan.entries]


def first_row(**flags):
    """Of the first chunk."""
    point = points(**{"snr": 10} | flags)[0]
    return point.row(point.task(0).run())


def save_chunks(folder, chunks, **flags):
    """Leaves a checkpoint with these chunks of every point, and returns its path."""
    with opened(out=folder, **flags) as run:
        for key, point in run._points.items():
            for chunk in chunks:
                run._record((key, chunk), point.task(chunk).run())
        run._save()
    return Checkpoint(folder).path
