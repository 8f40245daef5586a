"""The closed loop on the flat channel."""

from collections.abc import Callable, Hashable
from typing import Any, cast

from gnuradio import gr

from ...blocks.runtime import failures
from ...emulator.flat_channel import FlatChannel, flat_channel_sink, flat_channel_source
from ...nodes.relay_node import relay_node
from ...nodes.source_node import source_node
from ...nodes.wiring import connect_all
from ...precoding.link import Link
from ...precoding.methods import check_receiver, default_streams
from ...protocol.estimation.estimators import find_estimator
from ...protocol.frame.settings import NODES, FlatSettings
from ...protocol.source import Source
from ...protocol.transport.uncoded import UncodedTraffic
from .report import Predictions, link_report, power_report
from .scenario import Scenario
from .trace import meter_for
from .transfers import Transfers

DEFAULT_SUBCARRIERS = 16


class FlatLoopback(gr.top_block):
    """Building it checks the scenario and raises ValueError; `execute` runs it."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("flat loopback")
        file = scenario.load_channel()
        subcarriers = file.channels.h1.shape[1] if file else DEFAULT_SUBCARRIERS
        self.settings = settings = FlatSettings(
            scenario.link_antennas(file),
            default_streams(scenario.method, scenario.streams),
            subcarriers if scenario.subcarriers is None else scenario.subcarriers,
            delay=scenario.delay or 0,
            reciprocal=scenario.reciprocal,
        )
        self.scenario = scenario
        check_receiver(scenario.receiver)
        estimator = find_estimator(scenario.estimator)
        self._least_frames = scenario.least_frames()
        self.channel = FlatChannel(
            settings,
            scenario.snr,
            file,
            hold=scenario.hold,
            gain2=scenario.gain2,
            loss=scenario.loss,
            frames=None if any(scenario.send) else self._least_frames,
            seed=scenario.seed,
            **vars(scenario.fading),
            **scenario.numerology,
        )
        self.channel_notes = [*file.notes] if file else []
        self.meter = meter_for(scenario, settings)
        self.relay = relay_node(
            settings,
            scenario.method,
            meter=self.meter,
            predictor=scenario.predictor,
            **scenario.options,
        )
        outputs = scenario.prepare_outputs()
        self.ends = [
            Source(
                settings,
                i + 1,
                scenario.send[i],
                outputs[i],
                seed=scenario.seed,
                meter=self.meter,
                receiver=scenario.receiver,
                estimator=estimator,
                predictor=scenario.predictor,
            )
            for i in range(2)
        ]
        self.meter.sources = self.ends
        self._traffic = [cast(UncodedTraffic, source.traffic) for source in self.ends]
        self.sources = [source_node(source) for source in self.ends]
        self.paths = [
            (flat_channel_source(self.channel, name), node, flat_channel_sink(self.channel, name))
            for name, node in zip(NODES, [*self.sources, self.relay], strict=True)
        ]
        for path in self.paths:
            connect_all(self, *path)
        self._predictions = Predictions(lambda _: settings.streams, self._link_key, self.true_link)
        self.transfers = Transfers(self.ends)

    def _link_key(self, frame: int) -> Hashable:
        if self.scenario.doppler:
            return frame
        return self.channel.index_at(frame), self.channel.index_at(frame + self.settings.delay)

    def true_link(self, frame: int) -> Link:
        up, down = self.channel.at(frame), self.channel.at(frame + self.settings.delay)
        return Link(up.h1, up.h2, down.g1, down.g2, self.settings.power, self.channel.noise)

    def _final_frames(self) -> int | None:
        """The length of the run, once both files have left their sources."""
        last = [traffic.last_frame for traffic in self._traffic]
        known = [frame + 1 for frame in last if frame is not None]
        return max(self._least_frames, *known) if len(known) == len(last) else None

    def execute(self, progress: Callable[[int, int], None] = lambda done, total: None) -> None:
        def done() -> bool:
            frames = self.meter.frames
            expected = max(traffic.frames_needed for traffic in self._traffic)
            progress(frames, max(self._least_frames, expected, frames))
            self._predictions.extend_to(frames)
            final = self._final_frames()
            return final is not None and frames >= final

        with self.transfers.verified():
            failures.run(self, until=done)
            done()  # the last frames came after the last poll

    def frames(self) -> range:
        """Those that ran past the end are left out, so that runs repeat."""
        return range(self.meter.frames)[: self._final_frames()]

    def report(self) -> dict[str, Any]:
        """The results so far."""
        frames = self.frames()
        frame_power = [sent[: len(frames)] for sent in self.channel.medium.frame_power]
        files = [self._file_report(i) for i in range(2) if self.scenario.send[i]]
        return {
            "phy": "flat",
            "antennas": self.settings.antennas,
            "streams": self.settings.streams,
            "subcarriers": self.settings.subcarriers,
            "snr_db": self.scenario.snr,
            "design_failures": self.relay.controller.failures,
            **link_report(self.meter, frames, self._predictions),
            **power_report(frame_power, self.settings.power),
            "files": self.transfers.checked(files),
            "failure": "; ".join(self.transfers.conflicts.values()) or None,
            "warnings": self.transfers.whereabouts(),
        }

    def _file_report(self, sender: int) -> dict[str, Any]:
        size = self._traffic[sender].size
        lost = size - self._traffic[1 - sender].received_bytes
        return {"source": sender + 1, "bytes": size, "bytes_lost": lost}
