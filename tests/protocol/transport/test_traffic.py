import hashlib
import tempfile
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio.twrelay.protocol.coding.mcs import MCS_TABLE, Mcs, named
from gnuradio.twrelay.protocol.frame.payload import Decoded, Payload
from gnuradio.twrelay.protocol.frame.records import PayloadHeader
from gnuradio.twrelay.protocol.transport.contents import Kind, RandomSource
from gnuradio.twrelay.protocol.transport.counters import Tally
from gnuradio.twrelay.protocol.transport.files import Files as SourceFiles
from gnuradio.twrelay.protocol.transport.packet_traffic import PacketTraffic
from gnuradio.twrelay.protocol.transport.sender import Sender
from gnuradio.twrelay.protocol.transport.sessions import Sessions
from gnuradio.twrelay.protocol.wire.fields import Acknowledgement, MacHeader, Segment
from gnuradio.twrelay.protocol.wire.v1.packets import MAC_HEADER_BYTES
from gnuradio.twrelay.protocol.wire.versions import FORMATS, PROTOCOL_1, PROTOCOL_2
from hypothesis import given, settings
from hypothesis import strategies as st
from packet_pipeline import SUBCARRIERS, Pipeline, as_decoded

CELLS = 2000
QPSK = Mcs.parse("qpsk-1/2")


def traffic(source, round_trip=14, send=None, receive=None, streams=2, cells=CELLS, **options):
    options.setdefault("session", 10 + source)
    judged = options.pop("judged", False)  # the rates here are fixed, so that would only take time
    opened = SourceFiles(*(end if isinstance(end, Path) else None for end in (send, receive)))
    ends = opened.source or send, opened.sink or receive
    made = PacketTraffic(source, streams, cells, QPSK, round_trip, 7, *ends, **options)
    if not judged:
        made.judge.observe = lambda *burst: None
    opened.open()
    return made


class Files:
    def __init__(self, folder, sizes, round_trip=14, wire=PROTOCOL_1):
        self.sent = [Path(folder, f"sent{index}") for index in range(2)]
        self.got = [Path(folder, f"got{index}") for index in range(2)]
        self.round_trip, self.wire = round_trip, wire
        self.rng = np.random.default_rng(1)
        for path, size in zip(self.sent, sizes, strict=True):
            path.write_bytes(self.rng.bytes(size))

    def end(self, index, **options):
        options["wire"] = self.wire
        return traffic(index, self.round_trip, self.sent[index], self.got[1 - index], **options)

    def link(self, **options):
        return Pipeline([self.end(0), self.end(1)], self.round_trip, **options)

    def check(self, link):
        for sent, got, end in zip(self.sent, self.got, link.ends, strict=True):
            assert got.read_bytes() == sent.read_bytes()  # already, without closing
            assert end.missing() == end.unacknowledged() == []
        for end in link.ends:
            end.close()


@given(
    sizes=st.tuples(*[st.sampled_from([0, 1]) | st.integers(0, 40_000)] * 2),
    round_trip=st.integers(2, 50),
    losses=st.tuples(st.floats(0, 0.4), st.floats(0, 0.5), st.floats(0, 0.2)),
    seed=st.integers(0, 1000),
    wire=st.sampled_from(FORMATS),
)
def test_files_cross_exactly_once_while_rates_change_and_frames_jump(
    sizes, round_trip, losses, seed, wire
):
    with tempfile.TemporaryDirectory() as folder:
        files = Files(folder, sizes, round_trip, wire)
        link = Pipeline([files.end(0), files.end(1)], round_trip, *losses, seed)
        for _ in range(100):
            for end in link.ends:
                end.set_rate(MCS_TABLE[link.rng.integers(5)], int(link.rng.integers(3)))
            if link.rng.random() < 0.02:
                link.frame += 65_536 - int(link.rng.integers(round_trip + 1))
            link.step()
        for end in link.ends:
            end.set_rate(MCS_TABLE[seed % len(MCS_TABLE)], 1)
        link.finish()
        link.run(2 * round_trip + 9)  # repeats may still be in flight
        for end, own, other in zip(link.ends, sizes, sizes[::-1], strict=True):
            counters = end.counters
            assert (counters.bytes_acknowledged, counters.bytes_delivered) == (own, other)
            assert counters.packets_sent == counters.packets_acknowledged + counters.packets_failed
            assert counters.restarts == counters.nonsense == 0
        files.check(link)


@given(
    restarts=st.lists(st.tuples(st.integers(0, 1), st.integers(0, 60)), min_size=1, max_size=4),
    seed=st.integers(0, 1000),
    wire=st.sampled_from(FORMATS),
)
def test_either_side_may_restart_with_another_file(restarts, seed, wire):
    with tempfile.TemporaryDirectory() as folder:
        files = Files(folder, (9000, 20_000), wire=wire)
        link = files.link(header_loss=0.1, packet_loss=0.2, seed=seed)
        for life, (index, after) in enumerate(restarts):
            link.run(after)
            link.ends[index].close()
            files.sent[index].write_bytes(files.rng.bytes(5000 + life))
            link.ends[index] = files.end(index, session=100 + life)
        link.run(30)
        link.finish()
        files.check(link)


@pytest.mark.parametrize("wire", FORMATS)
def test_losing_the_first_packets_costs_their_frames_and_no_round_trip(tmp_path, wire):
    def frames_until_received(lost):
        files = Files(tmp_path, (1, 1), wire=wire)
        link = files.link()
        link.run(14)  # the first MAC headers cross, and the first packets are about to arrive
        link.packet_loss = 1.0
        link.run(lost)
        link.packet_loss = 0.0
        link.finish()
        files.check(link)
        link.run(40)
        sent = link.ends[0].counters.packets_sent
        link.run(40)
        assert link.ends[0].counters.packets_sent == sent  # the repeats have stopped
        return link.ends[0].counters.file_received_in

    assert frames_until_received(5) - frames_until_received(0) == 5


def test_a_restart_is_reported_and_the_link_is_back_within_two_round_trips():
    link = Pipeline([traffic(0), traffic(1)], 14)
    link.run(50)
    link.ends[1] = traffic(1, session=99)
    link.run(12)
    before = link.ends[0].counters
    link.run(16)
    stayed, restarted = (end.counters for end in link.ends)
    assert (stayed.restarts, restarted.restarts) == (1, 0)
    assert stayed.bytes_abandoned > 0
    assert stayed.bytes_delivered > before.bytes_delivered
    assert restarted.bytes_delivered > 0
    assert stayed.bytes_wrong == restarted.bytes_wrong == 0


def test_a_receiver_that_restarts_under_its_old_id_still_gets_the_file(tmp_path):
    files = Files(tmp_path, (60_000, 0))
    link = files.link()
    link.run(60)
    link.ends[1].close()
    link.ends[1] = files.end(1)
    link.finish()
    assert link.ends[0].counters.restarts == 1
    files.check(link)


def test_a_whole_file_survives_a_partner_that_comes_back_without_one(tmp_path):
    files = Files(tmp_path, (100, 100))
    link = files.link()
    link.finish()
    link.ends[0].close()
    link.ends[0] = traffic(0, session=99)
    link.run(50)
    assert link.ends[1].counters.bytes_delivered > 100
    assert link.ends[1].counters.file_received
    assert files.got[0].read_bytes() == files.sent[0].read_bytes()


@pytest.mark.parametrize("round_trip", [14, 50])
def test_throughput_is_what_the_losses_leave(round_trip):
    ends = [traffic(0, round_trip), traffic(1, round_trip, streams=0)]
    link = Pipeline(ends, round_trip, header_loss=0.1, packet_loss=0.3)
    link.run(10 * round_trip)
    before = [end.counters for end in ends]
    frames = 80 * round_trip  # bytes come into order in leaps of a round trip or more
    link.run(frames)
    sent = ends[0].counters
    assert sent.packets_sent - before[0].packets_sent == 2 * frames  # the window never closed
    share = (ends[1].counters.bytes_delivered - before[1].bytes_delivered) / frames / (CELLS / 4)
    lost = 1 - 0.9 * 0.7  # with its header, or alone
    tries = 1 + lost + 2 * lost**2 / (1 - lost**2)  # from the third on, they come in pairs
    assert share == pytest.approx(0.95 / tries, rel=0.05)
    first_tries = sent.first_tries_acknowledged + sent.first_tries_failed
    assert sent.first_tries_acknowledged / first_tries == pytest.approx(0.63, abs=0.03)
    assert sent.packets_acknowledged < ends[1].counters.packets_received
    assert ends[1].counters.bytes_wrong == 0


def test_bytes_that_were_lost_twice_go_in_two_bursts_in_a_row():
    waiting = [b"", b"unlucky"]
    sender = Sender(lambda limit: waiting.pop() if waiting else b"", Tally(), PROTOCOL_2.segments)
    waiting.append(b"first")
    sender.fill(0, 1, 12, 1000)
    sender.settle(0, (1,))
    sent_in = []
    for frame in range(1, 20):
        sender.settle(frame - 5)
        sent_in += [frame] * len(sender.fill(frame, 2, 100, 1000))
    assert sent_in == [1, 6, 11, 12, 17, 18]


def test_the_oldest_lost_bytes_go_first_however_often_they_were_lost():
    sender = Sender(bytes, Tally(), PROTOCOL_2.segments)
    (oldest, *_) = sender.fill(0, 20, 100, 10**6)
    for frame in range(1, 5):
        sender.settle(frame - 1)
        assert sender.fill(frame, 1, 100, 10**6) == [oldest]


@pytest.mark.parametrize(("round_trip", "told"), [(14, 14), (14, 9), (1000, 1000)])
def test_a_clean_link_never_stalls_or_repeats(round_trip, told):
    link = Pipeline([traffic(0, told, streams=1), traffic(1, told, streams=0)], round_trip)
    link.run(2 * round_trip)
    before = link.ends[1].counters.bytes_delivered
    link.run(200)
    assert link.ends[1].counters.bytes_delivered - before >= 0.94 * 200 * CELLS / 8
    assert link.ends[0].counters.packets_failed == 0


@pytest.mark.parametrize("mcs", MCS_TABLE, ids=str)
def test_filler_and_a_file_of_zeros_are_white(mcs, tmp_path):
    (tmp_path / "zeros").write_bytes(bytes(100_000))
    end = traffic(0, send=tmp_path / "zeros", cells=10_000)
    end.set_rate(mcs, 2)
    end.deliver(as_decoded(0, traffic(1).next_payload(0, True)))
    bursts = [end.next_payload(frame, ready=frame > 1) for frame in range(4)]
    assert [PROTOCOL_1.unpack_mac(burst.header.mac).packets > 0 for burst in bursts] == [0, 0, 1, 1]
    assert {len(burst.header.mac) for burst in bursts} == {MAC_HEADER_BYTES} == {12}
    rows = np.concatenate([as_decoded(0, burst).estimates for burst in bursts]) / 0.99
    assert np.abs(rows @ rows.conj().T / 10_000 - np.eye(8)).max() < 0.05
    assert np.abs(rows.mean(axis=1)).max() < 0.05


def test_acknowledgements_flow_from_a_source_that_is_not_ready(tmp_path):
    (tmp_path / "file").write_bytes(b"x")
    sender, receiver = traffic(0, 2, send=tmp_path / "file"), traffic(1, 2)
    for frame in range(4):
        receiver.deliver(as_decoded(frame, sender.next_payload(frame, True)))
        sender.deliver(as_decoded(frame, receiver.next_payload(frame, False)))
    assert sender.counters.file_acknowledged
    assert receiver.counters.file_received_in == 1
    assert receiver.counters.packets_sent == 0


class Trickle:
    """A source and sink of a user's own kind, which has data only now and then."""

    kind = 200

    def __init__(self):
        self.waiting, self.got = bytearray(), bytearray()

    def start(self, parameter=None):
        return 0

    def read(self, limit):
        data = bytes(self.waiting[:limit])
        del self.waiting[:limit]
        return data

    def write(self, data):
        self.got += data


def test_a_source_may_run_dry_and_meets_back_pressure(rng):
    pipe, data = Trickle(), rng.bytes(500_000)
    link = Pipeline([traffic(0, send=pipe), traffic(1, receive=pipe, streams=0)], 14, 0.1, 0.3)
    for at in range(0, 3000, 100):
        pipe.waiting += data[at : at + 100]
        link.run(3)
    link.run(150)
    assert pipe.got == data[:3000]
    pipe.waiting += data[3000:]
    link.header_loss = 1
    link.run(600)
    assert len(data) - len(pipe.waiting) < 3000 + 12 * 16 * 500


def test_the_gaps_are_named(tmp_path):
    files = Files(tmp_path, (5000, 0))
    sender, receiver = files.end(0), files.end(1)
    assert receiver.missing() == [(0, None)]
    sender.deliver(as_decoded(0, receiver.next_payload(0, False)))
    for frame in range(3):
        payload = sender.next_payload(frame, True)
        if frame != 1:
            receiver.deliver(as_decoded(frame, payload))
    (start, end), (rest, size) = receiver.missing()
    receiver.close()
    assert files.got[0].read_bytes() == files.sent[0].read_bytes()[:start]
    assert 400 < end - start == rest - end < 500
    assert size == 5000
    assert sender.unacknowledged() == [(0, 5000)]


def test_wrong_random_data_is_counted():
    class Flawed(RandomSource):
        def start(self):
            return super().start() + 1

    link = Pipeline([traffic(0, send=Flawed(1)), traffic(1)], 14)
    link.run(30)
    counters = link.ends[1].counters
    assert counters.bytes_wrong > 0.98 * counters.bytes_delivered > 0


def test_progress_is_reported_and_repeats():
    def run():
        seen = []
        Pipeline([traffic(0, on_progress=seen.append), traffic(1)], 14, 0, 0.3).run(40)
        return seen

    seen = run()
    assert seen == run()
    assert [step.frame for step in seen if step.sending] == list(range(65_500, 65_540))
    assert [step.frame for step in seen if not step.sending] == list(range(65_500, 65_533))
    assert seen[0].counters.bytes_delivered == 0 < seen[-1].counters.bytes_delivered


def segment(offset, data, wire=PROTOCOL_1):
    return wire.segments.pack(offset, data, 0)


def forged(frame, packets, own=10, partner=11, wire=PROTOCOL_1):
    """A burst for source 0 whose packets pass their CRC, whatever they hold."""
    sessions = Sessions(1, partner)
    sessions.receive(own)
    codec = wire.burst_codec(named(QPSK, wire.mcs_table), 2, CELLS, SUBCARRIERS)
    labels = codec.encode(packets, sessions.sending_salt(frame))
    mac = MacHeader(partner, QPSK.rate, len(packets), None)
    return as_decoded(frame, Payload(PayloadHeader(2, 2, wire.pack_mac(mac)), labels))


@given(
    notes=st.lists(
        st.tuples(st.booleans(), st.binary(min_size=10, max_size=10) | st.binary(max_size=11)),
        max_size=6,
    ),
    streams=st.integers(0, 3),
    bits=st.integers(0, 8),
    value=st.sampled_from([0, 1, np.nan, np.inf]),
    wire=st.sampled_from(FORMATS),
)
def test_files_cross_after_senseless_notes(notes, streams, bits, value, wire):
    with tempfile.TemporaryDirectory() as folder:
        files = Files(folder, (20_000, 20_000), wire=wire)
        link = Pipeline([files.end(0, judged=True), files.end(1)], files.round_trip)
        link.run(25)
        cells = np.full((streams, CELLS), value, np.float32)
        for from_partner, rest in notes:
            header = PayloadHeader(streams, bits, bytes([0, 0, 0, 11 * from_partner]) + rest)
            link.ends[0].deliver(Decoded(5, header, cells.astype(np.complex64), cells, cells))
        link.finish()
        files.check(link)


def test_a_false_acknowledgement_ends_in_a_new_start(tmp_path):
    files = Files(tmp_path, (60_000, 0))
    link = files.link()
    link.run(30)
    link.on_air[0][-1] = None
    mac = MacHeader(11, "1/2", 0, Acknowledgement(link.frame - 1, (3, 3, 3)))
    link.ends[0].deliver(
        as_decoded(0, Payload(PayloadHeader(0, 2, PROTOCOL_1.pack_mac(mac)), np.zeros((0, 1), int)))
    )
    link.finish()
    assert [end.counters.restarts for end in link.ends] == [1, 1]
    files.check(link)


@pytest.mark.parametrize("round_trip", range(14, 29, 2))  # a doubling of the bytes in flight
def test_a_false_acknowledgement_is_noticed_in_little_more_than_its_flight(round_trip):
    link = Pipeline([traffic(end, round_trip, wire=PROTOCOL_2) for end in range(2)], round_trip)
    link.run(3 * round_trip)
    lost, _ = link.on_air[0][-1]
    link.on_air[0][-1] = None
    link.run(round_trip - 1)
    # The answer that would have told of the loss now confirms every packet.
    frame, payload = link.on_air[1][0]
    mac = PROTOCOL_2.unpack_mac(payload.header.mac)
    mac = mac._replace(acknowledgement=Acknowledgement(lost % 65_536, (0x7FFF,) * 3))
    header = replace(payload.header, mac=PROTOCOL_2.pack_mac(mac))
    link.on_air[1][0] = frame, replace(payload, header=header)
    link.run(round_trip // 2)
    assert link.ends[1].counters.restarts == 0
    link.run(round_trip // 8 + 2)
    assert link.ends[1].counters.restarts == 1


@settings(max_examples=100)
@given(
    st.lists(
        st.binary(max_size=200)
        | st.builds(segment, st.integers(0, 40), st.binary(min_size=1, max_size=30)),
        max_size=8,
    ),
    st.sampled_from(FORMATS),
)
def test_senseless_packets_are_counted_and_crash_nothing(packets, wire):
    end = traffic(0, wire=wire, judged=True)
    for frame, packet in enumerate(packets):
        end.deliver(forged(frame, [packet], wire=wire))
        end.next_payload(frame, True)
    counters = end.counters
    assert counters.packets_received + counters.nonsense + counters.packets_damaged == len(packets)
    assert counters.bytes_delivered <= sum(map(len, packets))


def test_no_more_than_a_file_s_size_is_written(tmp_path):
    end = traffic(0, receive=tmp_path / "got")
    end.deliver(forged(0, [segment(0, bytes([Kind.FILE]) + (2).to_bytes(8, "big") + b"abcd")]))
    assert (tmp_path / "got").read_bytes() == b"ab"


@pytest.mark.parametrize(("data", "kept"), [(b"new", b"new"), (b"nex", b"old"), (b"mew", b"old")])
def test_a_file_replaces_an_old_one_only_if_its_digest_is_right(data, kept, tmp_path):
    (tmp_path / "got").write_bytes(b"old")
    end = traffic(0, receive=tmp_path / "got", wire=PROTOCOL_2)
    stream = bytes([Kind.FILE]) + (3).to_bytes(8, "big") + data + hashlib.sha256(b"new").digest()
    for frame, at in enumerate(range(0, len(stream), 11)):
        assert (tmp_path / "got").read_bytes() == b"old"
        end.deliver(forged(frame, [segment(at, stream[at : at + 11], PROTOCOL_2)], wire=PROTOCOL_2))
    assert (tmp_path / "got").read_bytes() == kept
    counters = end.counters
    assert (counters.file_received, counters.restarts) == (kept == data, kept != data)


def test_a_file_that_passed_every_crc_with_a_wrong_byte_is_sent_again(tmp_path):
    files = Files(tmp_path, (3000, 0), wire=PROTOCOL_2)
    link = files.link()
    link.run(10)
    receiver = link.ends[1]._incoming.receiver
    assert receiver.store(Segment(2000, b"wrong", 0), 1 << 20)
    link.finish()
    assert link.ends[1].counters.nonsense == 1
    files.check(link)


def test_scattered_crumbs_do_not_grow_memory(rng):
    end = traffic(0, judged=True)

    def scatter(frames):
        for frame in range(frames):
            offsets = rng.integers(1, rng.choice([90_000, 2**30]), (2, 25)).tolist()
            end.deliver(forged(frame, [b"".join(segment(o, b"x") for o in p) for p in offsets]))

    scatter(150)
    tracemalloc.start()
    scatter(150)
    grown, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert grown < 20_000
    assert end.counters.packets_received == 600


def test_bad_arguments_are_named_and_lose_nothing(tmp_path):
    path = tmp_path / "file"
    path.write_bytes(b"precious")
    for options, message in [
        ({"send": path, "streams": 0}, "no stream"),
        ({"send": path, "receive": path}, "both sent and overwritten"),
        ({"send": tmp_path, "receive": path}, "not a regular file"),
        ({"cells": 20, "receive": path}, "holds no packet"),
        ({"round_trip": 0}, "round_trip"),
        ({"session": -1}, "session"),
    ]:
        with pytest.raises(ValueError, match=message):
            traffic(0, **options)
    assert path.read_bytes() == b"precious"


def test_a_file_that_shrinks_is_an_error(tmp_path):
    files = Files(tmp_path, (100_000, 0))
    link = files.link()
    files.sent[0].write_bytes(b"short")
    with pytest.raises(OSError, match="shrank"):
        link.run(20)


def test_estimates_are_divided_by_their_gain():
    ends = [traffic(0), traffic(1)]
    ends[1].set_rate("64qam-5/6", 2)
    ends[1].deliver(as_decoded(0, ends[0].next_payload(0, False)))
    clean = as_decoded(0, ends[1].next_payload(0, True))
    for gain in (0.7, 1.0):
        gains = np.full_like(clean.gain, gain)
        ends[0].deliver(replace(clean, estimates=clean.unbiased() * gains, gain=gains))
    assert ends[0].counters.packets_received == 2 * ends[1].counters.packets_sent > 0
