"""A source's plots and figures."""

from collections.abc import Sequence
from typing import Any, cast

from gnuradio import blocks, gr, qtgui
from PyQt5 import QtCore, QtWidgets, sip

from ...protocol.source import Source
from ..matrix_probe import COPIES
from ..runtime.hierarchy import Hierarchy
from .feed import Feed
from .figure_table import FigureTable, plain_label
from .monitor import HISTORY, LOOK_SECONDS, POINTS, Monitor
from .toolkit import plot_fault

_COLOURS = ("#1f77b4", "#d62728", "#2ca02c", "#9467bd", "#ff7f0e", "#8c564b", "#e377c2", "#17becf")
_LEAST_PLOT_SIZE = 280, 220
_DOT = 0  # QwtSymbol::Style
_REDRAW_SECONDS = LOOK_SECONDS / 5  # so that the sinks skip no look


class source_dashboard(Hierarchy):
    """Constellations, MSE, SINR and status of a source on an OFDM link.

    `node` is its `source_node` or `ofdm_receiver`. The block has no ports: add it with
    `flowgraph.connect(dashboard)`, and put `widget` in a window. A QApplication must exist.
    """

    def __init__(self, source: Source, node: Any) -> None:
        if fault := plot_fault():
            raise RuntimeError(fault)
        super().__init__("source_dashboard", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        self.monitor = monitor = Monitor(source, getattr(node, "receiver", node))
        subcarriers = source.settings.subcarriers
        self._feed = Feed(monitor, subcarriers)
        self._ports = iter(range(self._feed.output_signature().max_streams()))
        self._blocks: list[Any] = []
        streams = [f"Stream {stream + 1}" for stream in range(monitor.streams)]
        measured = "Measured" if monitor.knows_truth else "From decisions"
        constellations = (
            self._constellation("As received", ["Antenna 1"]),
            self._constellation("After echo cancellation", ["Antenna 1"]),
            self._constellation("After decoding", streams),
        )
        mse = self._curves(
            "Measured and predicted MSE",
            [measured, "Predicted"],
            ("Time (s)", -(HISTORY - 1) * LOOK_SECONDS, LOOK_SECONDS, HISTORY),
            ("MSE (dB)", -25, 5),
        )
        mse.set_line_width(0, 5)  # or a good prediction would hide it
        sinr = self._curves(
            "SINR after decoding", streams, ("Subcarrier", 1, 1, subcarriers), ("SINR (dB)", -5, 35)
        )
        self.table = FigureTable(lambda: self._feed.figures, rows=3)
        self.widget = QtWidgets.QGroupBox(f"Source {source.index + 1}")
        column = QtWidgets.QVBoxLayout(self.widget)
        column.addWidget(self.table)
        column.addLayout(_row(constellations), 5)
        column.addLayout(self._subcarrier_choice(subcarriers))
        column.addLayout(_row((mse, sinr)), 4)

    def _constellation(self, title: str, lines: Sequence[str]) -> Any:
        sink = qtgui.const_sink_c(POINTS, title, len(lines), None)
        sink.set_x_axis(-2, 2)
        sink.set_y_axis(-2, 2)
        sink.disable_legend()
        self._style(sink, lines)
        for line in range(len(lines)):
            sink.set_line_style(line, QtCore.Qt.PenStyle.NoPen)
            sink.set_line_marker(line, _DOT)
            sink.set_line_alpha(line, 0.6)
            self._blocks.append(cells := blocks.vector_to_stream(gr.sizeof_gr_complex, POINTS))
            self.connect((self._feed, next(self._ports)), cells)
            self.connect(cells, (sink, line))
        return sink

    def _curves(
        self,
        title: str,
        lines: Sequence[str],
        x: tuple[str, float, float, int],
        y: tuple[str, float, float],
    ) -> Any:
        """`x` is the label, start, step and count; `y` is the label and limits."""
        x_label, start, step, count = x
        sink = qtgui.vector_sink_f(count, start, step, x_label, y[0], title, len(lines), None)
        sink.set_output_multiple(COPIES)
        sink.set_y_axis(*y[1:])
        self._style(sink, lines)
        for line in range(len(lines)):
            sink.set_line_width(line, 2)
            self.connect((self._feed, next(self._ports)), (sink, line))
        children = _widget(sink).findChildren(QtWidgets.QWidget)
        legend = [child for child in children if child.inherits("QwtLegendLabel")]
        for hold in legend[len(lines) :]:  # minimum and maximum, which the menu also offers
            hold.hide()
        (plot,) = (child for child in children if child.inherits("VectorDisplayPlot"))
        for marker in ("ref_level", "lower_intensity", "upper_intensity"):
            plot.setProperty(f"marker_{marker}_visible", False)
        return sink

    def _style(self, sink: Any, lines: Sequence[str]) -> None:
        self._blocks.append(sink)
        sink.set_update_time(_REDRAW_SECONDS)
        sink.enable_grid(True)
        for line, (label, colour) in enumerate(zip(lines, _COLOURS, strict=False)):
            sink.set_line_label(line, label)
            sink.set_line_color(line, colour)

    def _subcarrier_choice(self, subcarriers: int) -> QtWidgets.QHBoxLayout:
        choice = QtWidgets.QSpinBox()
        choice.setRange(1, subcarriers)
        choice.setValue(self.monitor.subcarrier + 1)
        choice.valueChanged.connect(lambda number: setattr(self.monitor, "subcarrier", number - 1))
        row = QtWidgets.QHBoxLayout()
        row.addStretch()
        row.addWidget(plain_label("Constellations of subcarrier"))
        row.addWidget(choice)
        row.addWidget(plain_label("(the first two are of antenna 1, on one scale)"))
        row.addStretch()
        return row


def _widget(sink: Any) -> Any:
    return sip.wrapinstance(sink.qwidget(), cast(Any, QtWidgets.QWidget))


def _row(sinks: Sequence[Any]) -> QtWidgets.QHBoxLayout:
    row = QtWidgets.QHBoxLayout()
    for sink in sinks:
        plot = _widget(sink)
        # At the size that they ask for, the plots would not fit a laptop's screen.
        plot.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        plot.setMinimumSize(*_LEAST_PLOT_SIZE)
        row.addWidget(plot, 1)
    return row
