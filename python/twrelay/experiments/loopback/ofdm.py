"""The closed loop over the emulated air."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from gnuradio import gr

from ...blocks.runtime import failures
from ...emulator.air import Air
from ...emulator.radios import find_radio
from ...files.channels.gain import mean_gain_db
from ...nodes.relay_node import relay_node
from ...nodes.source_node import source_node
from ...precoding.link import Link
from ...precoding.methods import check_receiver, default_streams
from ...protocol.coding.mcs import named
from ...protocol.estimation.estimators import find_estimator
from ...protocol.frame.settings import NODES, RELAY
from ...protocol.phy.ofdm.settings import OfdmSettings
from ...protocol.source import Source
from ...protocol.transport.file_source import check_sendable
from . import causes
from .monitor import RunMonitor
from .on_air import connect_to_air
from .report import Predictions, gaussian_rate, link_report, power_report
from .scenario import Scenario
from .trace import meter_for
from .transfers import Transfers

_RATE_LOOKS = 16


class OfdmLoopback(gr.top_block):
    """Building it checks the scenario and raises ValueError; `execute` runs it.

    `air_options` go to `Air`.
    """

    def __init__(self, scenario: Scenario, **air_options: Any) -> None:
        super().__init__("OFDM loopback")
        self.scenario = scenario
        file, radio = scenario.load_channel(), find_radio(scenario.radio, scenario.turnaround)
        self.settings = settings = OfdmSettings(
            scenario.link_antennas(file),
            default_streams(scenario.method, scenario.streams),
            turnaround=radio.turnaround,
            delay=scenario.delay,
            one_way=scenario.one_way,
            subcarriers=scenario.subcarriers,
            **scenario.numerology,
        )
        self.channel_gain_db = mean_gain_db(file.channels) if file else None
        check_receiver(scenario.receiver)
        estimator = find_estimator(scenario.estimator)
        named(scenario.mcs, settings.mcs_table)
        least_frames = scenario.least_frames()
        self.air = Air(
            settings,
            scenario.snr if scenario.path_loss is None else None,
            radio,
            file,
            hold=scenario.hold,
            gain2=scenario.gain2,
            reciprocal=scenario.reciprocal,
            interference=scenario.interference,
            path_loss=scenario.path_loss,
            tx_gain=scenario.tx_gain,
            rx_gain=scenario.rx_gain,
            lo_offset=scenario.lo_offset,
            seed=scenario.seed,
            **vars(scenario.fading),
            **air_options,
        )
        self.channel_notes = [*(file.notes if file else ()), *self.air.channel_notes]
        self.meter = meter_for(scenario, settings)
        gains = [self.air.gain_control(name) if scenario.agc else None for name in NODES]
        self.relay = relay_node(
            settings,
            scenario.method,
            meter=self.meter,
            predictor=scenario.predictor,
            gain_control=gains[RELAY],
            **scenario.options,
        )
        outputs = scenario.prepare_outputs()
        sizes = [check_sendable(path) if path else None for path in scenario.send]
        self.monitor = RunMonitor(settings, self.meter, least_frames, sizes)
        self.ends = [
            Source(
                settings,
                index + 1,
                scenario.send[index],
                outputs[index],
                seed=scenario.seed,
                meter=self.meter,
                receiver=scenario.receiver,
                estimator=estimator,
                predictor=scenario.predictor,
                mcs=scenario.mcs,
                session=(2 * scenario.seed + index) % 2**32,
                on_progress=self.monitor.listener(index),
            )
            for index in range(2)
        ]
        self.meter.sources = self.ends
        self.sources = list(map(source_node, self.ends, gains))
        self.paths = connect_to_air(self, self.air, [*self.sources, self.relay])
        self._predictions = Predictions(
            self._streams_at, self._link_key, self._link_after_lock, self.air.through_radios
        )
        for node in (*self.sources, self.relay):
            node.receiver.advise = lambda text: None  # the report says it, in terms of the flags
        self.transfers = Transfers(self.ends)

    def air_seconds(self, frame: float) -> float:
        """When the relay's frame of this number begins."""
        return self.air.starts[RELAY] + frame * self.settings.frame_seconds

    def true_link(self, frame: int) -> Link:
        """In the middle of the uplink of this number, and of the downlink that forwards it."""
        down = self.air_seconds(frame + self.settings.delay + 0.78)
        return self.air.link_at(self.air_seconds(frame + 0.28), down)

    def _link_after_lock(self, index: int) -> Link:
        return self.true_link((self.monitor.lock or 0) + index)

    def _streams_at(self, index: int) -> tuple[int, int]:
        return self.meter.streams_in((self.monitor.lock or 0) + index)

    def _gaussian_rate(self, frames: range) -> float | None:
        """In bits an air sample, with no overhead but the unused subcarriers."""
        settings, looks = self.settings, range(0, len(frames), len(frames) // _RATE_LOOKS + 1)
        keys = [self._link_key(index) for index in looks]
        known = {
            key: gaussian_rate(self._link_after_lock(index), settings.streams)
            for key, index in dict(zip(keys, looks, strict=True)).items()
        }
        rates = [known[key] for key in keys]
        return float(np.mean(rates)) * settings.subcarriers / settings.fft_size if rates else None

    def _link_key(self, index: int) -> Hashable:
        if self.scenario.doppler:
            return index
        link = self._link_after_lock(index)
        return (
            b"".join(each[0, 0].tobytes() for each in (link.h1, link.h2, link.g1))
            + link.noise.tobytes()
        )

    def execute(self, progress: Callable[[int, int], None] = lambda done, total: None) -> None:
        def done() -> bool:
            frames_on_air = (self.air.now - self.air_seconds(0)) / self.settings.frame_seconds
            over = self.monitor.is_over(frames_on_air)
            progress(*self.monitor.progress())
            self._predictions.extend_to(len(self.monitor.frames()))
            return over

        with self.transfers.verified():
            failures.run(self, until=done)
            done()  # the last frames came after the last poll

    def frames(self) -> range:
        """From the lock. Those that ran past the end are left out, so that runs repeat."""
        return self.monitor.frames()

    def report(self) -> dict[str, Any]:
        """The results so far."""
        settings, monitor, scenario = self.settings, self.monitor, self.scenario
        frames = self.frames()
        end_seconds = self.air_seconds(frames.stop + settings.delay)
        last_start = max(start for start in self.air.starts if np.isfinite(start))
        lock_seconds = self.air_seconds(frames.start + settings.delay + 1) - last_start
        ages = self.meter.csi_ages(frames)
        return {
            "phy": "ofdm",
            "protocol": settings.protocol,
            "preset": settings.preset,
            "fft_size": settings.fft_size,
            "head_pad": settings.head_pad,
            "tail_pad": settings.tail_pad,
            "radio": scenario.radio if isinstance(scenario.radio, str) else "custom",
            "turnaround": settings.turnaround,
            "lo_offset": self.air.lo_offset,
            "mcs": scenario.mcs,
            "one_way": settings.one_way,
            "rates": [self.meter.rates(source, frames[len(frames) // 2 :]) for source in range(2)],
            "gaussian_rate": self._gaussian_rate(frames),
            "antennas": settings.antennas,
            "streams": settings.streams,
            "subcarriers": settings.subcarriers,
            "agc": scenario.agc,
            **self.air.conditions(self.air_seconds(frames.stop)),
            "sample_rate": settings.sample_rate,
            "frame_samples": settings.frame_samples,
            "delay": settings.delay,
            "payload_share": settings.payload_share,
            "fit_error": self.air.fit_error,
            "channel_gain_db": self.channel_gain_db,
            "air_samples": round(end_seconds * settings.sample_rate),
            "lock_seconds": None if monitor.lock is None else lock_seconds,
            "csi_age": float(np.mean(ages)) if ages else None,
            "predicted_share": self.meter.predicted_share(frames),
            "hit_share": [
                node.receiver.modem.hits.share(frames.stop) for node in (*self.sources, self.relay)
            ],
            "design_failures": self.relay.controller.failures,
            **link_report(self.meter, frames, self._predictions),
            **power_report(self.meter.powers(frames), settings.power),
            **self._outcome(),
        }

    def _outcome(self) -> dict[str, Any]:
        outcome = self.monitor.report()
        failure = outcome["failure"]
        warnings = causes.warnings(self, outcome["packets"], bool(failure))
        if failure:
            failure = "; ".join([failure, *causes.causes(self)])
        conflicts = self.transfers.conflicts.values()
        return outcome | {
            "files": self.transfers.checked(outcome["files"]),
            "failure": "; ".join(filter(None, [*conflicts, failure])) or None,
            "warnings": warnings + self.transfers.whereabouts(),
        }

    def gaps(self) -> list[str]:
        """For each file that did not cross whole, the bytes that its receiver lacks."""
        notes = []
        for file in self.monitor.report()["files"]:
            if not file["complete"]:
                missing = self.ends[2 - file["source"]].traffic.missing()
                ranges = [f"{start}–{(end or file['bytes']) - 1}" for start, end in missing[:8]]
                more = f" and {len(missing) - 8} more ranges" * (len(missing) > 8)
                lacks = f"lacks bytes {', '.join(ranges)}{more}" if file["bytes"] else "never began"
                notes.append(f"the file from source {file['source']} {lacks}")
        return notes
