import shutil
import socket
import threading
from contextlib import closing

import pytest
from command import ROOT
from distributed import LocalCluster
from gnuradio import twrelay
from gnuradio.twrelay.experiments.engine.workers import cluster
from gnuradio.twrelay.experiments.engine.workers.where import Where
from gnuradio.twrelay.experiments.studies.command import StudyRun
from sweeps import opened

METHODS = ROOT / "tests" / "sweep_methods.py"


def local_cluster(workers, threads=1):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def test_rows_are_the_same_on_any_workers_even_if_one_is_killed(tmp_path):
    file, marker = tmp_path / "own.py", tmp_path / "killed"
    shutil.copy(METHODS, tmp_path / "beside_own.py")
    file.write_text("from beside_own import dies")
    flags = {"methods": f"direct,{file}:dies", "option": {"marker": str(marker)}, "snr": [5, 15]}
    flags |= {"channels": 1100, "seed": 3, "symbols": 16, "csi_error": 0.01, "k_factor": 1}
    marker.touch()
    undisturbed = twrelay.sweep(workers=1, **flags).rows

    marker.unlink()
    assert twrelay.sweep(workers=3, **flags).rows == undisturbed
    assert marker.exists()

    marker.unlink()
    with local_cluster(2) as dask, opened(**flags) as run:
        for each in tmp_path.glob("*.py"):
            each.unlink()  # as if the workers were on another machine
        run.execute(Where(scheduler=dask.scheduler_address))
    assert run.rows() == undisturbed
    assert marker.exists()


def test_coded_links_and_studies_are_the_same_on_a_cluster_and_in_a_loopback(tmp_path):
    backoff = 0.5

    def mine(link, streams):
        plain = twrelay.design(link, "none", streams)
        return twrelay.design(link, sources=(backoff * plain.a1, plain.a2))

    link = {"snr": 25, "frames": 40, "seed": 4, "antennas": (1, 2), "frame_symbols": 200}
    flags = {"phy": "ofdm", "methods": [mine], "channels": 2, "per_channel": True, **link}
    local = twrelay.sweep(**flags)
    with local_cluster(1, threads=2) as dask:
        assert dict(twrelay.sweep(scheduler=dask.scheduler_address, **flags)) == dict(local)
        with closing(StudyRun("lock", tmp_path, channels=1)) as study:
            study.execute(Where(scheduler=dask.scheduler_address))
    assert study.write()["rows"][0]["least_seconds"] in (
        pytest.approx(0.312755),
        pytest.approx(0.4),
    )

    alone = twrelay.loopback(method=mine, **link | {"seed": 5})
    (row,), (values,) = local.rows, local.per_channel
    assert values["goodput"][1] == alone.goodput > 0
    assert values["packet_loss"][1] == 1 - sum(way["first_try"] for way in alone.packets) / 2
    assert row["goodput"] == pytest.approx(row["goodput1"] + row["goodput2"])
    assert (row["method"], row["method_share"], row["failed"]) == ("mine", 1, 0)


def test_a_task_that_always_kills_its_process_ends_the_sweep():
    with pytest.raises(RuntimeError, match=r"died 3 times \(signal 9\) running own at 5 dB"):
        twrelay.sweep(methods={"own": f"{METHODS}:dies"}, snr=5, channels=10, workers=1)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(RuntimeError, match=f"cannot reach a Dask scheduler at {address}"):
            twrelay.sweep(methods="none", snr=0, scheduler=address)


def test_a_cluster_with_no_worker_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "FIRST_WORKER_SECONDS", 0.5)
    with local_cluster(0) as dask, pytest.raises(RuntimeError, match="has no worker"):
        twrelay.sweep(methods="none", snr=0, scheduler=dask.scheduler_address)


def test_a_scheduler_that_goes_away_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "OUTAGE_SECONDS", 1)
    with local_cluster(0) as dask:
        timer = threading.Timer(0.5, dask.close)
        timer.start()
        with pytest.raises(RuntimeError, match="Dask scheduler at"):
            twrelay.sweep(methods="none", snr=0, scheduler=dask.scheduler_address)
        timer.join()


def test_a_worker_with_other_code_is_named(monkeypatch):
    monkeypatch.setattr(cluster.code, "SOURCE_DIGEST", "99")
    with (
        local_cluster(1) as dask,
        pytest.raises(RuntimeError, match="needs this same gr-twrelay, and has other"),
    ):
        twrelay.sweep(methods="none", snr=0, scheduler=dask.scheduler_address)
