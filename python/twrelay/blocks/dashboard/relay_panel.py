"""The relay's choice of method, and its figures."""

from typing import Any

from PyQt5 import QtWidgets

from ...precoding.methods import METHODS
from ...protocol.phy.ofdm.relay_receiver import SourceState
from .figure_table import FigureTable, plain_label


class relay_panel(QtWidgets.QGroupBox):
    """A widget that changes the method of `node`, a `relay_node` on an OFDM link, while it runs.

    A method that does not fit the link is refused with the reason, and the old one stays.
    """

    def __init__(self, node: Any) -> None:
        super().__init__("Relay")
        if not hasattr(getattr(getattr(node, "receiver", None), "modem", None), "sources"):
            raise ValueError("the relay panel's node must be a relay_node with OfdmSettings")
        self._node = node
        self._first_method, self._first_options = node.controller.planner.choice
        self._methods: list[Any] = list(METHODS)
        if self._first_method not in self._methods:
            self._methods.append(self._first_method)
        self.chooser = QtWidgets.QComboBox()
        self.chooser.addItems([getattr(each, "__name__", each) for each in self._methods])
        self.chooser.setCurrentIndex(self._methods.index(self._first_method))
        self.chooser.activated.connect(self._choose)
        self.refusal = plain_label()
        self.refusal.setStyleSheet("color: #d62728")
        self.refusal.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        self.refusal.hide()
        self.table = FigureTable(self._figures, rows=2)

        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(plain_label("Method"), 0, 0)
        grid.addWidget(self.chooser, 0, 1)
        grid.addWidget(self.refusal, 1, 0, 1, 3)
        grid.addWidget(self.table, 0, 2)
        grid.setHorizontalSpacing(16)
        grid.setColumnStretch(2, 1)
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Maximum)

    def _choose(self, index: int) -> None:
        method, options = self._methods[index], self._first_options
        if method != self._first_method:  # the other options belong to one method
            options = {"balance": options.get("balance", False)}
        controller = self._node.controller
        self.refusal.setText(controller.offer_method(method, **options) or "")
        self.refusal.setVisible(bool(self.refusal.text()))
        if (in_use := controller.planner.choice[0]) in self._methods:
            self.chooser.setCurrentIndex(self._methods.index(in_use))

    def _figures(self) -> dict[str, str]:
        modem, listener = self._node.receiver.modem, self._node.receiver.listener
        return {
            "Source 1": _describe(modem.sources[0]),
            "Source 2": _describe(modem.sources[1]),
            "Level": f"{listener.rms:.3f} RMS, {listener.clipped} clipped",
            "Bursts skipped": f"{modem.skipped}",
            "Designs missed": f"{self._node.scheduler.missed_designs}",
            "Receive gaps": f"{listener.gaps}",
            "In force": self._node.scheduler.method,
        }


def _describe(source: SourceState) -> str:
    if source.received:
        return f"heard at {source.snr_db:.1f} dB"
    return "not heard" if source.advance is None else "timed, not heard"
