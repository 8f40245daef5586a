import shutil
import socket
import threading
from dataclasses import replace

import pytest
from command import ROOT
from distributed import LocalCluster
from gnuradio.twrelay.experiments.sweep.engine import SweepRun
from gnuradio.twrelay.experiments.sweep.spec import Curve, Sweep
from gnuradio.twrelay.experiments.sweep.workers import cluster
from sweeps import run_sweep

METHODS = ROOT / "tests" / "sweep_methods.py"


def dying_sweep(file, marker):
    curves = [Curve("direct", "direct"), Curve("own", f"{file}:dies", options={"marker": marker})]
    return Sweep(curves, [5, 15], 1100, seed=3, symbols=16)


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def test_rows_are_the_same_on_any_workers_even_if_one_is_killed(tmp_path):
    file, marker = tmp_path / "own.py", tmp_path / "killed"
    shutil.copy(METHODS, file)
    sweep = dying_sweep(file, str(marker))
    marker.touch()
    undisturbed = run_sweep(sweep, workers=1)

    marker.unlink()
    assert run_sweep(sweep, workers=3) == undisturbed
    assert marker.exists()

    marker.unlink()
    with local_cluster(2) as dask:
        run = SweepRun(sweep, scheduler=dask.scheduler_address)
        file.unlink()  # as if the workers were on another machine
        run.execute()
    assert run.rows() == undisturbed
    assert marker.exists()


def test_a_task_that_always_kills_its_process_ends_the_sweep():
    sweep = replace(dying_sweep(METHODS, None), snr_db=[5], channels=10)
    with pytest.raises(RuntimeError, match=r"died 3 times \(signal 9\) running own at 5 dB"):
        run_sweep(sweep, workers=1)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(RuntimeError, match=f"cannot reach a Dask scheduler at {address}"):
            run_sweep(Sweep([Curve("none", "none")], [0]), scheduler=address)


def test_a_cluster_with_no_worker_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "FIRST_WORKER_SECONDS", 0.5)
    with local_cluster(0) as dask, pytest.raises(RuntimeError, match="has no worker"):
        run_sweep(Sweep([Curve("none", "none")], [0]), scheduler=dask.scheduler_address)


def test_a_scheduler_that_goes_away_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "OUTAGE_SECONDS", 1)
    with local_cluster(0) as dask:
        closing = threading.Timer(0.5, dask.close)
        closing.start()
        with pytest.raises(RuntimeError, match="Dask scheduler at"):
            run_sweep(Sweep([Curve("none", "none")], [0]), scheduler=dask.scheduler_address)
        closing.join()


def test_a_worker_with_another_version_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "99")
    with local_cluster(1) as dask, pytest.raises(RuntimeError, match="needs gr-twrelay 99, and"):
        run_sweep(Sweep([Curve("none", "none")], [0]), scheduler=dask.scheduler_address)
