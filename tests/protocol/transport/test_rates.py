"""The loss model against the real codec, and both ends of rate adaptation."""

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


def test_losses_correct_an_sinr_that_is_measured_too_high_and_the_margin_is_unlearnt(rng):
    judge, losses = RateJudge(MCS_TABLE), []
    for error_db in (4, 0):
        for _ in range(400):
            mcs = judge.request or MCS_TABLE[0]
            chance = MODEL.arrival_chances(flat(16 - error_db))[MCS_TABLE.index(mcs)]
            losses.append(rng.binomial(11, 1 - chance))
            judge.observe(flat(16), "same", mcs, 11, losses[-1])
        truly_best = MCS_TABLE[MODEL.best_mcs(MODEL.arrival_chances(flat(16 - error_db)))]
        assert judge.request.efficiency >= 0.75 * truly_best.efficiency
        assert np.mean(losses[-300:]) / 11 < 0.06  # keeping up a margin of 4 dB takes 4.6%
    assert judge.request == truly_best


def test_an_sinr_that_is_no_number_counts_as_none():
    judge = RateJudge(MCS_TABLE)
    for _ in range(4):
        judge.observe(np.array([[np.nan, -1.0, -np.inf]]), 0, MCS_TABLE[3], 11, 11)
    assert judge.request == MCS_TABLE[0]
    assert np.isfinite([judge.sinr_db, judge.margin_db]).all()


def test_a_request_counts_only_if_it_was_measured_under_the_present_precoder():
    follower = RateFollower(MCS_TABLE)
    assert follower.choose(10, Grant(2, 8)) == MCS_TABLE[8]
    follower.receive(MCS_TABLE[2], measured_in=9)
    assert follower.choose(11, Grant(2, 8)) == MCS_TABLE[8]
    follower.receive(MCS_TABLE[6], measured_in=10)
    assert follower.choose(12, Grant(2, 9)) == MCS_TABLE[6]
    assert follower.choose(13, Grant(1, 9)) == MCS_TABLE[9]


def test_a_round_trip_of_losses_at_a_scheme_already_given_up_raises_the_margin_once():
    judge = RateJudge(LDPC_TABLE)
    for _ in range(12):
        judge.observe(flat(16), "same", LDPC_TABLE[0], 10, 0)
    too_fast = judge.request
    for _ in range(14):
        judge.observe(flat(16), "same", too_fast, 10, 10)
    assert judge.margin_db < 1.5
    assert 0.85 * too_fast.efficiency < judge.request.efficiency < too_fast.efficiency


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
