from contextlib import closing

from gnuradio.twrelay.experiments.sweep.engine import SweepRun


def run_sweep(sweep, progress=None, **where):
    with closing(SweepRun(sweep, **where)) as run:
        run.execute(progress)
        return run.rows()
