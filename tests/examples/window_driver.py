"""Runs a program that grcc made, and works its window as a user would.

    python window_driver.py SCRIPT SCENARIO [the program's arguments]

A scenario yields conditions, and goes on when each holds, so a slow machine only takes longer. What
it returns is printed as JSON. Then the window is closed.
"""

import json
import os
import runpy
import sys
import time
import traceback
from pathlib import Path

import numpy as np
from gnuradio import twrelay
from PyQt5 import QtCore, QtWidgets

PATIENCE_SECONDS = 120


def figures(widget):
    return {name: label.text() for name, label in widget.table.values.items()}


def choose(panel, method):
    panel.chooser.setCurrentText(method)
    panel.chooser.activated.emit(panel.chooser.currentIndex())


def settled(window):
    """What the plots are given once the precoders have had time to arrive."""
    frames = window.meter.frames + 25
    yield lambda: window.meter.frames >= frames
    monitor = window.dashboard.monitor
    for _ in range(3):
        old = monitor.mse_db()[1, -1]
        yield lambda old=old: monitor.mse_db()[1, -1] != old
    measured, predicted = monitor.mse_db()[:, -1].tolist()
    return {"measured": measured, "predicted": predicted, "sinr": monitor.sinr_db().tolist()}


def loopback(window):
    panel, seen = window.relay_panel, {}
    yield lambda: figures(window.dashboard)["State"] == "locked"
    seen["direct"] = yield from settled(window)
    traces = window.dashboard.monitor.constellations()
    seen["constellations"] = [[trace.real.tolist(), trace.imag.tolist()] for trace in traces]
    seen["source"], seen["relay"] = figures(window.dashboard), figures(panel)
    choose(panel, "relay-zf")
    seen["refusal"] = panel.refusal.text(), panel.chooser.currentText()
    choose(panel, "none")
    seen["none"] = yield from settled(window)
    window._snr_win.findChild(QtWidgets.QDoubleSpinBox).setValue(15)
    seen["noisy"] = yield from settled(window)
    return seen


def paper_model(window):
    seen = []
    for method, snr in ("direct", 20), ("direct", 10), ("none", 10), ("iterative", 25):
        window._snr_win.findChild(QtWidgets.QDoubleSpinBox).setValue(snr)
        window._method_combo_box.setCurrentIndex(window._method_options.index(method))
        best = twrelay.design(window.link, method)
        yield lambda best=best: np.allclose(window.relay.matrix(), best.ar, atol=1e-5)
        count = window.total_mse.nitems_read(0) + 3  # the sum in progress has older symbols
        yield lambda count=count: window.total_mse.nitems_read(0) >= count
        seen.append([window.link.noise[0], window.predicted, window.total_mse.level()])
    return seen


def ofdm_opened(window):
    def plotted():
        return [getattr(window, f"{name}_plot").nitems_read(0) for name in ("h1", "g1", "ar")]

    yield lambda: window.scheduler.method == "direct" and min(plotted()) >= 4
    yield lambda: window.source1.traffic.counters.bytes_delivered and window.decoded.nitems_read(0)
    window._method_combo_box.setCurrentIndex(window._method_options.index("none"))
    yield lambda: window.scheduler.method == "none"
    return {
        "share": window.scheduler.method_share,
        "wrong": window.source1.traffic.counters.bytes_wrong,
    }


def source(window):
    """Stays until the test says that the other source is done too."""
    yield lambda: figures(window.dashboard).get("Files done") == "sent and received"
    seen = figures(window.dashboard) | {"mse": window.dashboard.monitor.mse_db().min(1).tolist()}
    Path(window.receive + ".done").touch()
    yield lambda: Path("finish").exists()
    return seen


def relay(window):
    panel = window.relay_panel
    yield lambda: all(figures(panel)[f"Source {n}"].startswith("heard") for n in (1, 2))
    seen = figures(panel)
    Path("relay.done").touch()
    yield lambda: Path("finish").exists()
    window._tx_slider_win.findChild(QtWidgets.QDoubleSpinBox).setValue(12)
    yield lambda: window.radio_out.get_gain(2) == 12  # between two bursts
    return seen | {"tx_gains": [window.radio_out.get_gain(channel) for channel in range(3)]}


def drive(window, scenario):
    steps, deadline = scenario(window), time.monotonic() + PATIENCE_SECONDS
    condition, timer = next(steps), QtCore.QTimer(window)

    def poll():
        nonlocal condition
        try:
            if time.monotonic() > deadline:
                shown = [label.text() for label in window.findChildren(QtWidgets.QLabel)]
                steps.throw(TimeoutError(shown))
            if condition():
                condition = next(steps)
        except StopIteration as end:
            timer.stop()
            print("\nSEEN " + json.dumps(end.value), flush=True)
            window.close()
        except Exception:
            traceback.print_exc()
            os._exit(1)

    timer.timeout.connect(poll)
    timer.start(50)
    return window


if __name__ == "__main__":
    script, scenario = Path(sys.argv.pop(1)), globals()[sys.argv.pop(1)]
    program = runpy.run_path(str(script))
    program["main"](lambda **parameters: drive(program[script.stem](**parameters), scenario))
