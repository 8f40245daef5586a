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
    return seen | {"tx_gains": [window.radio_out.get_gain(channel) for channel in (0, 1)]}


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
