"""One node with its traffic and its logs, ready to go between a radio's source and sink."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from ..common.checks import whole_number
from ..common.outputs import Named, refuse_overlap
from ..common.user_code import file_of
from ..nodes.relay_node import relay_node
from ..nodes.source_node import source_node
from ..protocol.coding.mcs import LDPC_TABLE, named
from ..protocol.estimation.estimators import find_estimator
from ..protocol.estimation.prediction import find_predictor
from ..protocol.frame.settings import RELAY, node_index
from ..protocol.phy.ofdm.diagnosis import narrow_search
from ..protocol.phy.ofdm.gain_control import GainControl
from ..protocol.phy.ofdm.settings import OfdmSettings
from ..protocol.source import DEFAULT_MCS, Source
from ..protocol.transport.contents import Kind
from ..protocol.transport.file_source import check_sendable
from ..protocol.transport.packet_traffic import PacketTraffic
from ..protocol.transport.pattern import TestPattern
from ..protocol.transport.pdus import check_queue
from .config import Config
from .csi_recorder import csi_recorder, refuse_csi_path
from .node_state import Status, relay_state, source_state
from .tun import Tun, TunOptions


@dataclass(frozen=True)
class Job:
    """What a node is to do: the flags of `twrelay node`, and the link's choices from its file."""

    mcs: str = DEFAULT_MCS
    receiver: str = "mmse"
    send: Path | None = None
    receive: Path | None = None
    tun: TunOptions | None = None
    test_pattern: int | None = None
    echo_test: bool = False
    log: Path | None = None
    method: Any = "direct"
    options: dict[str, Any] | None = None
    record_csi: Path | None = None
    session: int | None = None
    pdus: bool = False  # follows from `tun`, except in a replay
    stream: bool = False  # only in a replay
    estimator: str | None = None
    predictor: str | None = None
    pdu_queue: int = 0
    ordered: bool = True
    adapts: bool = False  # a test pattern, under the MCS `auto`

    @staticmethod
    def of(config: Config, node: str) -> "Job":
        """With nothing but the file's choices."""
        return Job(
            mcs=config.mcs,
            receiver=config.receiver,
            estimator=None if node_index(node) == RELAY else config.estimator,
            predictor=config.predictor,
            pdu_queue=config.pdu_queue,
            ordered=config.ordered,
            method=config.method,
            options=config.options,
        )

    def checked(self, node: str) -> "Job":
        """Refuses flags that do not fit the node or each other, before any file is touched."""
        of_source = ("send", "receive", "tun", "test_pattern", "echo_test", "log", "estimator")
        for name in of_source if node_index(node) == RELAY else ("record_csi",):
            if getattr(self, name) is not None and getattr(self, name) is not False:
                other = "a source" if node_index(node) == RELAY else "the relay"
                raise ValueError(f"--{name.replace('_', '-')} is for {other}, not for {node}")
        named(self.mcs, LDPC_TABLE)  # which has every name; the source knows its protocol's
        find_estimator(self.estimator)
        find_predictor(self.predictor)
        seed = 0 if self.echo_test and self.test_pattern is None else self.test_pattern
        if self.tun and (self.send or self.receive or seed is not None):
            raise ValueError(
                "--tun takes the place of --send, --receive, --test-pattern and --echo-test"
            )
        if seed is not None:
            whole_number("--test-pattern", seed, 0, 2**63)
            if self.send or self.receive:
                raise ValueError("a test pattern takes the place of --send and --receive")
        elif self.log:
            raise ValueError("--log needs known data: give --test-pattern SEED too")
        if self.send:
            check_sendable(self.send)
        for path in (self.receive, self.log):
            if path and (path.is_dir() or not path.parent.is_dir()):
                raise ValueError(f"{path} must be a file in a folder that exists")
        if self.record_csi:
            refuse_csi_path(self.record_csi)
        check_queue(self.pdu_queue, "--pdu-queue")
        if self.tun:
            self.tun.check()
        return replace(self, test_pattern=seed, pdus=self.pdus or bool(self.tun))

    def refuse_overlap(self, inputs: list[Named], outputs: list[Named]) -> None:
        """Raises ValueError if one of its outputs, or of these, is an input or another output."""
        methods = self.method if isinstance(self.method, tuple) else (self.method,)
        own = {"--receive": self.receive, "--log": self.log, "--record-csi": self.record_csi}
        refuse_overlap(
            [
                *inputs,
                ("sent", self.send),
                file_of("an estimator", self.estimator),
                file_of("a predictor", self.predictor),
                *(file_of("a method", each) for each in methods),
            ],
            [*outputs, *own.items()],
        )


class Station:
    """`rows` receives the test pattern's log if the job names no file for it."""

    def __init__(
        self,
        settings: OfdmSettings,
        name: str,
        job: Job,
        *,
        realtime: bool,
        rows: IO[str] | None = None,
        gain_control: GainControl | None = None,
    ) -> None:
        self.settings, self.name, self.job = settings, name, job
        self.source: Source | None = None
        self.packets: PacketTraffic | None = None
        self.csi: csi_recorder | None = None
        self.tun = Tun(job.tun) if job.tun else None
        self.node: Any
        index = node_index(name)
        if index == RELAY:
            self.node = relay_node(
                settings,
                job.method,
                realtime=realtime,
                predictor=job.predictor,
                gain_control=gain_control,
                **(job.options or {}),
            )
            self.csi = csi_recorder(settings, job.record_csi) if job.record_csi else None
            if self.csi:
                self.node.msg_connect(self.node.scheduler, "csi", self.csi, "csi")
            return
        pattern = (
            None
            if job.test_pattern is None
            else TestPattern(job.test_pattern, job.log or rows, adapts=job.adapts)
        )
        self.source = Source(
            settings,
            index + 1,
            job.send,
            job.receive,
            pdus=job.pdus,
            pdu_queue=job.pdu_queue,
            ordered=job.ordered or not job.pdus,
            stream=job.stream,
            estimator=job.estimator,
            predictor=job.predictor,
            receiver=job.receiver,
            mcs=job.mcs,
            session=job.session,
            test_pattern=pattern,
            echo_test=job.echo_test,
        )
        self.packets = None if pattern else self.source.traffic
        self.node = source_node(self.source, gain_control, realtime=realtime)
        self.source.start()
        self.source.files.reported = True

    def keep_designs(self) -> None:
        """Beside the CSI. A replay does not know the designs that the live relay had."""
        if self.csi:
            self.node.msg_connect(self.node.scheduler, "applied", self.csi, "csi")

    def files_done(self) -> bool:
        if not self.packets or not (self.job.send or self.job.receive):
            return False
        return not self.unfinished()

    def unfinished(self) -> list[str]:
        """What is still missing of the files, if there are any."""
        if not (self.packets and self.source):
            return []
        counters, notes = self.packets.counters, []
        if (sent := self.source.files.source) and not counters.file_acknowledged:
            notes.append(f"{counters.bytes_acknowledged} of {sent.size} bytes of {sent} are across")
        if self.job.receive and not counters.file_received:
            notes.append(f"the file for {self.job.receive} is not whole")
        return notes

    def whereabouts(self) -> list[str]:
        return self.source.files.whereabouts() if self.source else []

    def held_up(self) -> str | None:
        return self.source.files.held_up() if self.source else None

    @contextmanager
    def verified(self) -> Iterator[None]:
        """Around a run: reads the files back when it ends, also by Ctrl-C."""
        verify = self.source.files.verify if self.source else lambda: None
        try:
            yield
        except KeyboardInterrupt:
            verify()
            raise
        verify()

    def advice(self) -> list[str]:
        offset = narrow_search(self.settings) if self.source else None
        return [*filter(None, (offset, self.node.receiver.watch.stuck())), *self._mismatch()]

    def _mismatch(self) -> list[str]:
        """If the partner's flags and the own do not match."""
        kind = self.packets.partner_kind if self.packets else None
        partner = "source2" if self.name == "source1" else "source1"
        if kind == Kind.RANDOM and self.job.receive:
            return [f"{partner} sends no file for --receive: start it again with --send FILE"]
        if kind == Kind.FILE and not (self.job.receive or self.job.tun):
            return [f"{partner} sends a file, which is discarded: give --receive FILE to keep it"]
        return []

    def status(self) -> Status:
        if not self.source:
            return {"node": self.name} | relay_state(self.node)
        tun = self.job.tun and {"name": self.job.tun.name, **self.node.pdu_counters()}
        return {"node": self.name} | source_state(self.node, self.source) | {"tun": tun}

    def close(self) -> None:
        if self.source:  # its block has done so, unless that never started
            self.source.traffic.close()
        if self.tun:
            self.tun.close()
