"""Named figures as text, refreshed by Qt's own thread."""

from collections.abc import Callable, Mapping

from PyQt5 import QtCore, QtWidgets

_REFRESH_MILLISECONDS = 250


def plain_label(text: str = "") -> QtWidgets.QLabel:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    return label


class FigureTable(QtWidgets.QWidget):
    def __init__(self, read: Callable[[], Mapping[str, str]], rows: int) -> None:
        super().__init__()
        self._read, self._rows = read, rows
        self._grid = QtWidgets.QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self.values: dict[str, QtWidgets.QLabel] = {}
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MILLISECONDS)
        self._refresh()

    def _refresh(self) -> None:
        for name, text in self._read().items():
            if name not in self.values:
                self._add(name)
            self.values[name].setText(text)

    def _add(self, name: str) -> None:
        column, row = divmod(len(self.values), self._rows)
        self.values[name] = value = plain_label()
        value.setStyleSheet("font-weight: bold; margin-right: 8px")
        self._grid.addWidget(plain_label(name), row, 2 * column)
        self._grid.addWidget(value, row, 2 * column + 1)
        self._grid.setColumnStretch(2 * column + 1, 1)
