"""The public holder of a source's state."""

import os
from collections.abc import Callable
from os import PathLike
from typing import Any

from ...common.checks import switch, whole_number
from ...precoding.methods import check_receiver
from ..coding.mcs import AUTO
from ..estimation.estimators import Estimator, find_estimator
from ..estimation.prediction import Predictor, find_predictor
from ..frame.layout import Layouts
from ..frame.observer import Observer
from ..frame.payload import Traffic
from ..frame.records import ReceivedDownlink
from ..frame.settings import LinkSettings
from ..frame.tagged import changed
from ..transport.byte_stream import ByteStreams
from ..transport.counters import Progress
from ..transport.files import Files
from ..transport.pattern import TestPattern
from ..transport.pdus import PduStreams
from .endpoint import Endpoint
from .estimation import Estimation
from .memory import FrameMemory
from .traffics import TrafficChoice, make_traffic

DEFAULT_MCS = AUTO


class Source:
    """What one source sends and remembers. Its blocks take it as their argument.

    It carries one of: files or random data, PDUs, a byte stream, a test pattern, or `traffic`.

    Args:
        settings: the link's settings.
        number: 1 or 2.
        send: a file to send; without one the source sends random data.
        receive: where to write the partner's file. An old file stays until the new one is whole.
        pdus: over the air, carry PDUs. The node gets ports for them.
        pdu_queue: the bytes of PDUs that may wait; with 0 it follows the link's rate.
        ordered: if false, the partner's PDUs come as they arrive, and a lost one comes later.
        stream: over the air, carry the bytes of a `payload_sink` and a `payload_source`.
        test_pattern: over the air, a `TestPattern` to send and to measure errors against.
        seed: of the random data.
        meter: a `Meter` that is told what this source sent and decoded.
        estimator: f(received, own, pilots), or "file.py:function", in place of `estimate_channels`.
        predictor: f(history, steps), "file.py:function" or "none", in place of `predict_channel`.
        receiver: "mmse" or "zf".
        mcs: over the air, the modulation and code rate, such as "16qam-3/4", or "auto".
        session: over the air, a number that must be new after a restart; random by default.
        on_progress: over the air, is given the packet counters after every frame.
        traffic: fills and reads the payload. Over the air its MAC header is padded with zeros, to
            `settings.wire.mac_bytes`.
        echo_test: over the air, decode the own echo as if it were the partner.
    """

    def __init__(
        self,
        settings: LinkSettings,
        number: int,
        send: str | PathLike[str] | None = None,
        receive: str | PathLike[str] | None = None,
        *,
        pdus: bool = False,
        pdu_queue: int = 0,
        ordered: bool = True,
        stream: bool = False,
        test_pattern: TestPattern | None = None,
        seed: int = 0,
        meter: Observer | None = None,
        estimator: Estimator | str | None = None,
        predictor: Predictor | str | None = None,
        receiver: str = "mmse",
        mcs: str = DEFAULT_MCS,
        session: int | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        traffic: Traffic | None = None,
        echo_test: bool = False,
    ) -> None:
        if traffic:
            send = receive = None
        carried = (send or receive, pdus, stream, test_pattern, traffic)
        if sum(map(bool, carried)) > 1 or (echo_test and (pdus or stream)):
            raise ValueError(
                "a source carries either PDUs, or a byte stream, or files, or test data"
            )
        if not ((ordered := switch("ordered", ordered)) or pdus):
            raise ValueError("ordered=False is for PDUs: files and byte streams come only in order")
        if not isinstance(test_pattern, TestPattern | None):
            raise ValueError(f"test_pattern must be a TestPattern, not {test_pattern!r}")
        self.settings, self.meter, self.test_pattern = settings, meter, test_pattern
        self.index = index = whole_number("number", number, 1, 2) - 1
        self.receiver, self.mcs, self.echo_test = check_receiver(receiver), mcs, bool(echo_test)
        self.session = int.from_bytes(os.urandom(4), "big") if session is None else session
        self.files = Files(send, receive)
        self.pdus = PduStreams(pdu_queue, settings.round_trip, ordered) if pdus else None
        # No constellation has more than a byte a cell.
        self.stream = ByteStreams(settings.most_streams * settings.lean_cells) if stream else None

        sender, seed = index if echo_test else 1 - index, whole_number("seed", seed, 0, 2**63)
        ports = self.pdus or self.stream
        choice = TrafficChoice(
            index, sender, self.files, ports, test_pattern, seed, mcs, self.session, on_progress
        )
        steady = traffic is not None  # a user's may know only `settings.payload_cells`
        traffic = traffic or make_traffic(settings, choice)
        layouts, self.memory = Layouts(settings), FrameMemory(settings.round_trip)
        self.estimation = Estimation(
            find_estimator(estimator),
            layouts,
            self.memory,
            delay=settings.delay,
            sender=sender,
            has_echo=not echo_test,
        )
        self.endpoint = Endpoint(
            settings, index, traffic, layouts, self.memory, find_predictor(predictor), steady
        )
        if isinstance(traffic, Observer):
            self.endpoint.observers.append(traffic)
        if meter and meter not in self.endpoint.observers:
            self.endpoint.observers.append(meter)

    def __repr__(self) -> str:
        sink = self.files.sink
        ends: dict[str, object] = {"sends": self.files.source, "receives": sink and sink.path}
        ends["carries"] = "PDUs" if self.pdus else "a byte stream" if self.stream else None
        ends["tests with"] = self.test_pattern and f"seed {self.test_pattern.seed}"
        does = "".join(f", {verb} {what}" for verb, what in ends.items() if what)
        return f"<Source {self.index + 1} on {type(self.settings).__name__}{does}>"

    @property
    def antennas(self) -> int:
        """How many antennas this source has."""
        return self.settings.node_antennas(self.index)

    @property
    def traffic(self) -> Any:
        """What fills and reads the payload. For packets, it has the `counters`."""
        return self.endpoint.traffic

    @property
    def noise_told(self) -> float:
        """The share of C that the decoder is told of. With next to none, MMSE is zero-forcing."""
        return 1e-6 if self.receiver == "zf" else 1.0

    def start(self) -> None:
        """Its flowgraph starts, or goes on after `unlock()`, which drops the frames under way."""
        self.memory.resume()
        self.files.open()
        if self.test_pattern:
            self.test_pattern.open()

    def as_decoded(self, downlink: ReceivedDownlink) -> ReceivedDownlink:
        """In an echo test, the own echo stands for the partner."""
        return changed(downlink, partner=downlink.echo) if self.echo_test else downlink
