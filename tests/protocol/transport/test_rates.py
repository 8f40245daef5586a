"""The loss model against the real codec, and both ends of rate adaptation."""

from collections import deque

import numpy as np
import pytest
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.coding.mcs import LDPC_TABLE, MCS_TABLE, Mcs, named
from gnuradio.twrelay.protocol.coding.modulation import constellation
from gnuradio.twrelay.protocol.frame.payload import Grant
from gnuradio.twrelay.protocol.transport.loss_model import loss_model
from gnuradio.twrelay.protocol.transport.packet_traffic import PacketTraffic
from gnuradio.twrelay.protocol.transport.rate_control import RateFollower, RateJudge
from gnuradio.twrelay.protocol.wire.v1.packets import burst_codec
from gnuradio.twrelay.protocol.wire.versions import PROTOCOL_2
from hypothesis import given
from hypothesis import strategies as st
from packet_pipeline import as_decoded

MODEL = loss_model(MCS_TABLE)


def flat(db):
    return np.full((2, 50), 10 ** (db / 10))


@pytest.mark.parametrize("name", ["bpsk-1/2", "qpsk-3/4", "16qam-1/2", "64qam-3/4"])
def test_the_model_finds_the_codecs_cliff_on_a_faded_channel_within_a_decibel(name, rng):
    mcs, shape = Mcs.parse(name), abs(np.fft.fft(complex_normal(rng, (2, 4)), 50)) ** 2 + 0.3
    levels = np.arange(-10, 30, 0.1)
    chances = [
        MODEL.arrival_chances(shape * 10 ** (db / 10))[MCS_TABLE.index(mcs)] for db in levels
    ]
    cliff = np.interp(0.5, chances, levels)
    codec, arrived = burst_codec(mcs, 2, 10_000, 50), []
    for db in (cliff - 1, cliff + 1):
        sinr = np.tile(shape * 10 ** (db / 10), 200).astype(np.float32)
        sent = constellation(mcs.bits_per_symbol).modulate(codec.encode([b"x"] * codec.blocks, 0))
        noisy = [sent + complex_normal(rng, sent.shape) / np.sqrt(sinr) for _ in range(4)]
        found = [codec.decode(each.astype(np.complex64), sinr, 0, codec.blocks) for each in noisy]
        arrived.append(np.mean([[packet is not None for packet in burst] for burst in found]))
    assert arrived[0] < 0.5 < arrived[1]


@given(st.floats(-20, 40), st.floats(0, 20))
def test_more_sinr_never_means_a_slower_mcs(db, more):
    slow, fast = (
        MCS_TABLE[MODEL.best_mcs(MODEL.arrival_chances(flat(x)))] for x in (db, db + more)
    )
    assert slow.efficiency <= fast.efficiency


def burst(db):
    return np.full((2, 30, 50), 10 ** (db / 10))


class PlainChannel:
    """A packet arrives if the true SINR is a decibel over its scheme's measured threshold."""

    def __init__(self, table=LDPC_TABLE, round_trip=14, frame_seconds=0.02):
        self.table, self.rng = table, np.random.default_rng(0)
        self.judge = RateJudge(table, round_trip, frame_seconds)
        self.requests = deque([table[0]] * round_trip)

    def run(self, frames, shown_db, true_db=None, lose=lambda mcs: 0.0):
        """Returns what arrived in the second half, over what the best fixed scheme would give."""
        true_db = shown_db if true_db is None else true_db
        shown, true = (np.broadcast_to(each, frames) for each in (shown_db, true_db))
        carried = []
        for frame in range(frames):
            mcs = self.requests.popleft()
            works = true[frame] >= mcs.sinr_db_10_percent + 1
            arrived = works & (self.rng.random(8) >= lose(mcs))
            self.judge.observe(burst(shown[frame]), "same", mcs, list(arrived), 8)
            self.requests.append(self.judge.request)
            carried.append(mcs.efficiency * arrived.mean())
        return np.mean(carried[frames // 2 :]) / max(
            mcs.efficiency * np.mean(true >= mcs.sinr_db_10_percent + 1) * (1 - lose(mcs))
            for mcs in self.table
        )


@pytest.mark.parametrize("table", [MCS_TABLE, LDPC_TABLE], ids=["convolutional", "ldpc"])
def test_losses_correct_an_sinr_that_is_measured_too_high_and_the_margin_is_unlearnt(table):
    channel = PlainChannel(table)
    assert channel.run(200, 18.5, 14.5) > 0.85
    channel.run(600, 18.5)
    assert channel.run(40, 18.5) > 0.88  # the convolutional schemes lie that far apart


@pytest.mark.parametrize("share", [0.05, 0.2, 0.4])
def test_losses_that_no_scheme_cures_do_not_slow_the_link(share):
    assert PlainChannel().run(300, 16.4, lose=lambda mcs: share) > 0.9


def test_erased_symbols_do_not_slow_the_link(rng):
    judge, clean = RateJudge(LDPC_TABLE), RateJudge(LDPC_TABLE)
    for _ in range(60):
        sinr, hit = np.full((2, 240, 50), 40.0), rng.integers(12)
        clean.observe(sinr, 0, clean.request or LDPC_TABLE[0], [True] * 12, 12)
        sinr[:, 20 * hit : 20 * hit + 20] = 0
        judge.observe(sinr, 0, clean.request, [at != hit for at in range(12)], 12)
    assert judge.request == clean.request
    assert judge.sinr_db == pytest.approx(clean.sinr_db, abs=1)  # or the relay drops a stream


def test_a_modulation_with_which_the_receiver_fails_is_left_upwards():
    def lose(mcs):
        return 0.85 if mcs.bits_per_symbol <= 2 else 0.0

    assert PlainChannel().run(120, 8.6, lose=lose) > 0.85


@pytest.mark.parametrize(("round_trip", "frame_seconds"), [(14, 0.02), (6, 0.005)])
def test_fading_that_no_request_can_follow_is_averaged(round_trip, frame_seconds, rng):
    channel = PlainChannel(LDPC_TABLE, round_trip, frame_seconds)
    assert channel.run(300, rng.normal(18, 3, 300)) > 0.9
    assert channel.judge.restless


@pytest.mark.parametrize(("before", "after"), [(24.5, 9.9), (9.9, 24.5)])
def test_a_step_in_the_sinr_is_followed_within_two_round_trips(before, after):
    channel = PlainChannel()
    channel.run(80, before)
    assert channel.run(56, after) > 0.92
    assert not channel.judge.restless


def test_an_sinr_that_is_no_number_counts_as_none():
    judge = RateJudge(MCS_TABLE)
    for _ in range(4):
        judge.observe(np.array([[[np.nan, -1.0, -np.inf]]]), 0, MCS_TABLE[3], [False] * 11, 11)
    assert judge.request == MCS_TABLE[0]
    assert np.isfinite(judge.sinr_db)


def test_a_request_counts_only_if_it_was_measured_under_the_present_precoder():
    follower = RateFollower(MCS_TABLE)
    assert follower.choose(10, Grant(2, 8)) == MCS_TABLE[8]
    follower.receive(MCS_TABLE[2], measured_in=9)
    assert follower.choose(11, Grant(2, 8)) == MCS_TABLE[8]
    follower.receive(MCS_TABLE[6], measured_in=10)
    assert follower.choose(12, Grant(2, 9)) == MCS_TABLE[6]
    assert follower.choose(13, Grant(1, 9)) == MCS_TABLE[9]


def test_a_round_trip_of_losses_at_a_scheme_already_given_up_costs_one_retreat():
    judge = RateJudge(LDPC_TABLE)
    for _ in range(12):
        judge.observe(burst(16), "same", LDPC_TABLE[0], [True] * 10, 10)
    too_fast = judge.request
    for _ in range(14):
        judge.observe(burst(16), "same", too_fast, [False] * 10, 10)
    assert 0.8 * too_fast.efficiency < judge.request.efficiency < too_fast.efficiency


def test_on_a_restless_channel_advice_counts_only_for_other_streams_and_within_reason():
    follower, request = RateFollower(LDPC_TABLE), named("qpsk-1/2", LDPC_TABLE)
    follower.choose(0, Grant(2), restless=True)
    follower.receive(request, measured_in=0)
    assert follower.choose(14, Grant(2, advice=45), restless=True) == request
    bounded = follower.choose(15, Grant(1, advice=45), restless=True)
    assert 8 < bounded.sinr_db_10_percent - request.sinr_db_10_percent < 12


def test_a_burst_too_small_for_the_lowest_rates_uses_the_lowest_that_fits():
    end = PacketTraffic(0, 1, 384, "auto", subcarriers=24, wire=PROTOCOL_2)
    assert end.next_payload(0, True, Grant(1, advice=0)).mcs == "qpsk-1/4"


def test_until_a_packet_has_arrived_a_loss_makes_the_sender_retreat():
    end, grant = PacketTraffic(0, 2, 2000, "auto", wire=PROTOCOL_2), Grant(2, advice=40)
    partner = PacketTraffic(1, 2, 2000, "auto", wire=PROTOCOL_2)
    end.deliver(as_decoded(0, partner.next_payload(0, True)))
    used = [named(end.next_payload(frame, True, grant).mcs, LDPC_TABLE) for frame in range(40)]
    assert used[0] == used[30] == LDPC_TABLE[40]
    assert used[-1].sinr_db_1_percent < used[0].sinr_db_1_percent - 9


def test_a_sender_starts_a_little_below_what_it_hears_and_its_first_precoder_never_slows_it():
    follower = RateFollower(LDPC_TABLE)
    guess = follower.choose(0, Grant(2), received_db=20)
    assert 15 < guess.sinr_db_1_percent < 17
    assert follower.choose(1, Grant(2, advice=20), received_db=20) == guess
    assert follower.choose(2, Grant(1, advice=20), received_db=20) == LDPC_TABLE[20]
