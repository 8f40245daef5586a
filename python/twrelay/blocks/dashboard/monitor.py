"""Turns looks at a source, a few a second, into the dashboard's traces and figures."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...protocol.frame.fit import Estimate
from ...protocol.frame.layout import Layouts
from ...protocol.phy.ofdm.settings import OfdmSettings
from ...protocol.source import Source
from ...protocol.transport.counters import Counters
from ...protocol.transport.packet_traffic import PacketTraffic
from .views import Cells, Constellations, FrameView

LOOK_SECONDS = 0.25
# Powers of two, or GNU Radio warns of its buffers' sizes.
HISTORY = 128  # looks
POINTS = 512  # in each constellation
OFF_PLOT = -1000.0  # the sinks draw every point, so this is where those go that have no value
MOST_STREAMS = 8  # that are drawn
_OVERLAID_FRAMES = 6
_RATE_LOOKS = 9

Trace = NDArray[np.float32]


def _decibels(values: Any) -> Trace:
    with np.errstate(all="ignore"):
        levels = 10 * np.log10(np.asarray(values, np.float32))
    return np.where(np.isfinite(levels), levels, np.float32(OFF_PLOT))


def _filled(parts: list[Cells]) -> Cells:
    """Exactly `POINTS` points: the latest, repeated if they are too few."""
    cells = np.concatenate([np.zeros(0, np.complex64), *parts])[-POINTS:]
    return np.resize(cells if len(cells) else OFF_PLOT, POINTS).astype(np.complex64)


class Monitor:
    """Reads only what the source has published anyway. `receiver` is its `ofdm_receiver`."""

    def __init__(self, source: Source, receiver: Any) -> None:
        settings, traffic = source.settings, source.traffic
        if not isinstance(settings, OfdmSettings):
            raise ValueError("the dashboard needs a source with OfdmSettings")
        if not hasattr(getattr(receiver, "modem", None), "status"):
            raise ValueError("the dashboard's node must be a source's node or OFDM receiver")
        self._source, self._receiver = source, receiver
        self._settings = settings
        self._packets = traffic if isinstance(traffic, PacketTraffic) else None
        self._layouts = Layouts(settings)
        self._true_mse = getattr(source.meter, "frame_mse", None)
        self.streams = min(max(settings.streams[1 - source.index], 1), MOST_STREAMS)
        self.subcarrier = settings.subcarriers // 4
        self._shown = self.subcarrier
        self._seen: Estimate | None = None
        self._view: FrameView | None = None
        self._frames: deque[Constellations] = deque(maxlen=_OVERLAID_FRAMES)
        # With nothing decoded the best guess is zero, whose error is the symbols' power.
        self._blind = (float(settings.streams[1 - source.index]),) * 2
        self._history: deque[tuple[float, ...]] = deque([self._blind] * HISTORY, HISTORY)
        self._unmetered: tuple[int, float] | None = None
        self._progress: deque[tuple[float, float, int, int]] = deque(maxlen=_RATE_LOOKS)

    @property
    def knows_truth(self) -> bool:
        return self._true_mse is not None

    def look(self, seconds: float) -> None:
        estimate, previous = self._source.estimation.latest, self._seen
        self._seen = estimate
        if self._shown != self.subcarrier:
            self._shown = self.subcarrier
            self._frames.clear()
        fresh = None
        if estimate is not None and estimate is not previous:
            layout = self._layouts.of(estimate.received)
            self._view = fresh = FrameView(estimate, layout, self._source.noise_told)
            self._frames.append(fresh.constellations(self._shown))
        elif self._receiver.modem.status.state != "locked":
            self._view = None
            self._frames.clear()
        mse: tuple[float, ...] = self._mse(fresh)
        if math.isnan(mse[0]):  # on a slow host, a link that is up may have no new frame
            mse = self._history[-1] if self._view else self._blind
        self._history.append(mse)
        counters = self._counters()
        air_seconds = self._receiver.listener.seconds
        done = counters.bytes_delivered, counters.bytes_acknowledged
        self._progress.append((seconds, air_seconds, *done))

    def _counters(self) -> Counters:
        return self._packets.counters if self._packets else Counters()

    def _mse(self, fresh: FrameView | None) -> tuple[float, float]:
        """Measured and predicted, both of one frame."""
        if not self._true_mse:
            return (fresh.decision_mse, fresh.predicted_mse) if fresh else (math.nan, math.nan)
        # The meter hears of a frame after its snapshot is taken, so this runs one look behind.
        earlier, self._unmetered = self._unmetered, None
        if fresh and self._seen:
            self._unmetered = self._seen.frame - self._settings.delay, fresh.predicted_mse
        if not earlier:
            return math.nan, math.nan
        return self._true_mse(self._source.index, earlier[0]), earlier[1]

    def constellations(self) -> list[Cells]:
        """As received, without the echo, and then each decoded stream."""
        frames = self._frames
        return [
            _filled([frame.received for frame in frames]),
            _filled([frame.cancelled for frame in frames]),
            *(
                _filled([frame.decoded[stream] for frame in frames if stream < len(frame.decoded)])
                for stream in range(self.streams)
            ),
        ]

    def mse_db(self) -> Trace:
        """Measured and predicted, (2, HISTORY)."""
        return _decibels(self._history).T

    def sinr_db(self) -> Trace:
        """(streams, K)."""
        sinr = np.zeros((self.streams, self._settings.subcarriers))
        if self._view:
            measured = self._view.sinr[: self.streams]
            sinr[: len(measured)] = measured
        return _decibels(sinr)

    def figures(self) -> dict[str, str]:
        status, counters = self._receiver.modem.status, self._counters()
        listener = self._receiver.listener
        wall, air, delivered, acknowledged = np.subtract(self._progress[-1], self._progress[0])
        to_mbits = 8e-6 / air if air > 0 else 0.0
        files = ["sent"] * counters.file_acknowledged + ["received"] * counters.file_received
        figures = {
            "State": status.state,
            "Control SNR": f"{status.snr_db:.1f} dB",
            "Level": f"{listener.rms:.3f} RMS, {listener.clipped} clipped",
            "Carrier offset": f"{status.offset_hz:+.0f} Hz",
            "Clock offset": f"{status.drift_ppm:+.2f} ppm",
            "Timing advance": f"{status.advance:.1f} samples",
        }
        if pattern := self._source.test_pattern:
            rows = pattern.report()
            frames = sum(row["frames"] for row in rows)
            ber, loss = (
                sum(row["frames"] * row[key] for row in rows) / max(frames, 1)
                for key in ("ber", "packet_loss")
            )
            figures |= {
                "Test frames": f"{frames}",
                "BER": f"{ber:.3g}",
                "Packet loss": f"{loss:.2%}",
            }
        elif packets := self._packets:
            sending = f"{packets.streams} × {packets.mcs}"
            figures |= {
                "Goodput in": f"{delivered * to_mbits:.2f} Mbit/s",
                "Packets in": f"{counters.packets_received}, {counters.packets_damaged} damaged",
                "Goodput out": f"{acknowledged * to_mbits:.2f} Mbit/s, {sending}",
                "Packets out": f"{counters.packets_acknowledged}, {counters.packets_failed} failed",
                "Files done": " and ".join(files) or "none",
            }
        return figures | {
            "Downlinks lost": f"{status.lost}",
            "Bursts skipped": f"{status.skipped}",
            "Air time": f"{self._progress[-1][1]:.1f} s",
            "Real time": f"× {air / wall if wall > 0 else 0:.2f}",
        }
