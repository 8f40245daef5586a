"""Bursts under the LDPC code, its table of schemes, and the loss model for them."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.twrelay.bindings import _coding
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.protocol.coding.bit_metrics import equivocation
from gnuradio.twrelay.protocol.coding.codec import BurstCodec
from gnuradio.twrelay.protocol.coding.ldpc_codec import LdpcBurstCodec, ldpc_code
from gnuradio.twrelay.protocol.coding.mcs import LDPC_TABLE, MCS_TABLE, LdpcMcs, Mcs, named
from gnuradio.twrelay.protocol.coding.modulation import constellation
from gnuradio.twrelay.protocol.transport.loss_model import loss_model
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from protocol.noise import noisy

QPSK = LdpcMcs(2, "1/2")
schemes = st.sampled_from(LDPC_TABLE)


def packet_loss(mcs, sinr, rng, packets, claimed=1.0):
    """On the burst that the table was measured on."""
    codec, found = LdpcBurstCodec(mcs, 2, 6500, 16, 220), []
    labels = codec.encode([b""] * codec.blocks, 1)
    while len(found) < packets:
        unbiased, true = noisy(mcs, labels, sinr, rng)
        found += codec.decode(unbiased, claimed * true, 1, codec.blocks)
    return found.count(None) / len(found)


def over_time(band):
    return band[:, np.arange(6500) % 220]


def test_the_table_rises_in_small_steps_and_has_the_convolutional_names():
    assert sorted(LDPC_TABLE, key=lambda mcs: mcs.efficiency) == list(LDPC_TABLE)
    assert len(LDPC_TABLE) <= 48
    levels = sorted(mcs.sinr_db_10_percent for mcs in LDPC_TABLE)
    assert levels[0] == LDPC_TABLE[0].sinr_db_10_percent < -5
    assert np.diff(levels).max() < 1.5
    for old in MCS_TABLE:
        new = named(old, LDPC_TABLE)
        assert new != old
        assert (str(new), new.efficiency) == (str(old), old.efficiency)
        assert new.sinr_db_1_percent < old.sinr_db_1_percent - 2


def test_a_name_is_looked_up_in_the_table_given():
    assert named(" 256QAM-9/10", LDPC_TABLE) == LdpcMcs(8, "9/10")
    assert named("Auto", LDPC_TABLE) is None
    assert Mcs.parse(QPSK) == Mcs(2, "1/2")
    with pytest.raises(ValueError, match=r"one of bpsk-1/2, .*not '256qam-9/10'"):
        named("256qam-9/10", MCS_TABLE)


@settings(max_examples=60)
@given(
    schemes,
    st.integers(1, 4),
    st.integers(640, 9000),
    st.integers(1, 16),
    st.integers(1, 900),
    st.integers(0, 2**32 - 1),
)
def test_packets_come_back_only_under_their_own_salt(mcs, streams, cells, most, subcarriers, salt):
    codec, rng = LdpcBurstCodec(mcs, streams, cells, most, subcarriers), np.random.default_rng(salt)
    assert 1 <= codec.blocks <= most
    room = streams * cells * mcs.efficiency / 8
    assert 0.995 * room - 1 <= codec.blocks * (codec.capacity + 4) <= room + 1e-6
    count = rng.integers(1, codec.blocks + 1)
    data = [rng.bytes(rng.integers(codec.capacity + 1)) for _ in range(count)]
    received = noisy(mcs, codec.encode(data, salt), 1e5, rng)
    padded = [packet.ljust(codec.capacity, b"\0") for packet in data]
    assert codec.decode(*received, salt, codec.blocks) == padded + [None] * (codec.blocks - count)
    assert codec.decode(*received, salt ^ 1, count) == [None] * count


@pytest.mark.parametrize(
    ("name", "cells", "most", "blocks", "capacity"),
    [
        ("qpsk-1/2", 80, 16, 1, 16),
        ("qpsk-1/2", 4224, 16, 1, 1052),
        ("qpsk-1/2", 4228, 16, 2, 524),
        ("qpsk-1/4", 6500, 16, 2, 402),
        ("256qam-9/10", 6500, 16, 12, 971),
        ("256qam-9/10", 6500, 5, 4, 2921),
        ("256qam-9/10", 300_000, 16, 16, 33_724),
    ],
)
def test_the_fewest_blocks_fill_a_burst(name, cells, most, blocks, capacity):
    codec = LdpcBurstCodec(named(name, LDPC_TABLE), 2, cells, most, 220)
    assert (codec.blocks, codec.capacity) == (blocks, capacity)


@pytest.mark.parametrize("bits", [1, 2, 4, 6, 8])
def test_the_labels_follow_the_documented_format(bits):
    mcs, streams, cells = LdpcMcs(bits, "1/2"), 2, 232  # 4 symbols of 50 cells, and one of 32
    codec = LdpcBurstCodec(mcs, streams, cells, 1, 50)
    walk = [
        *(np.arange(200) // 50 * 50 + np.arange(200) * 19 % 50),
        *(200 + np.arange(32) * 13 % 32),
    ]
    labels = codec.encode([b"text"], 0)[:, walk].T.ravel()
    planes = constellation(bits).to_bits(labels).reshape(-1, bits).T
    sent = planes[np.argsort(np.arange(bits) % max(bits // 2, 1), kind="stable")].ravel()
    code = ldpc_code(8 * (codec.capacity + 4), Fraction(1, 2))
    data, solved, _ = code.decode(np.where(sent, 500, -500).astype(np.int16))
    assert solved
    assert np.array_equal(code.encode(data, len(sent)), sent)


@pytest.mark.parametrize("name", ["qpsk-1/8", "16qam-1/2", "256qam-9/10"])
@pytest.mark.parametrize("packets", [0, 1, 16])
def test_labels_look_random_whatever_is_sent(name, packets):
    codec = LdpcBurstCodec(mcs := named(name, LDPC_TABLE), 2, 6500, 16, 220)
    labels = codec.encode([b""] * min(packets, codec.blocks), 0)
    points = constellation(mcs.bits_per_symbol).modulate(labels)
    assert abs(points.mean()) < 0.04
    assert np.mean(abs(points) ** 2) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("fade", ["stream", "band"])
def test_every_packet_survives_a_weak_stream_or_a_dead_third_of_the_band(fade, rng):
    band = np.full((2, 220), 1000.0)
    if fade == "stream":
        band[1] = 3
    else:
        band[:, 40:113] = 1e-6
    assert packet_loss(named("64qam-1/2", LDPC_TABLE), over_time(band), rng, 10) == 0


def test_damage_in_time_costs_only_the_packet_there(rng):
    codec = LdpcBurstCodec(QPSK, 2, 33_000, 4, 220)  # two code blocks a packet
    unbiased, sinr = noisy(QPSK, codec.encode([b""] * 4, 0), 10, rng)
    unbiased[:, 13_000:16_000] *= -1
    assert [packet is None for packet in codec.decode(unbiased, sinr, 0, 4)] == [0, 1, 0, 0]


@pytest.mark.parametrize("mcs", LDPC_TABLE, ids=str)
def test_the_table_finds_each_cliff(mcs, rng):
    assert packet_loss(mcs, 10 ** (mcs.sinr_db_10_percent / 10 - 0.035), rng, 8) > 0.5
    assert packet_loss(mcs, 10 ** (mcs.sinr_db_1_percent / 10 + 0.015), rng, 8) < 0.15


@pytest.mark.parametrize("claimed", [0.7, 2])
def test_an_sinr_that_is_somewhat_off_costs_under_half_a_decibel(claimed, rng):
    assert packet_loss(QPSK, 10 ** (QPSK.sinr_db_10_percent / 10 + 0.05), rng, 20, claimed) <= 0.1


@given(schemes, arrays(np.complex64, 700), arrays(np.float32, 700), st.integers(0, 2**32 - 1))
def test_rubbish_gives_none(mcs, unbiased, sinr, salt):
    assert LdpcBurstCodec(mcs, 1, 700, 1).decode(unbiased, sinr, salt, 1) == [None]


@pytest.mark.parametrize("value", [0, np.nan, np.inf, -np.inf])
def test_cells_that_are_not_numbers_are_erased(value, rng):
    codec = LdpcBurstCodec(QPSK, 1, 400, 1)
    unbiased, sinr = noisy(QPSK, codec.encode([b""], 0), 100, rng)
    unbiased[:, ::7] = complex(value, value)
    sinr[:, ::11] = value
    assert codec.decode(unbiased, sinr, 0, 1) == [bytes(codec.capacity)]
    assert codec.decode(np.full(400, complex(value, value), np.complex64), sinr, 0, 1) == [None]


def test_threads_and_vector_widths_agree(rng, request):
    request.addfinalizer(lambda: _coding.limit_simd(512))
    jobs = []
    for mcs in LDPC_TABLE:
        codec, sinr = LdpcBurstCodec(mcs, 2, 401, 1), 10 ** (mcs.sinr_db_10_percent / 10)
        jobs += 2 * [(codec, *noisy(mcs, codec.encode([b"a"], 0), sinr, rng))]

    def decode(job):
        return job[0].decode(job[1], job[2], 0, 1)[0]

    expected = list(map(decode, jobs))
    assert 0 < expected.count(None) < len(jobs)
    _coding.limit_simd(128)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(decode, jobs)) == expected


def test_what_does_not_fit_is_refused():
    with pytest.raises(ValueError, match=r"159 cells are too few at qpsk-1/2: .* needs 160"):
        LdpcBurstCodec(QPSK, 1, 159, 16)
    with pytest.raises(ValueError, match="must be at least 1"):
        LdpcBurstCodec(QPSK, 1, 160, 0)
    with pytest.raises(ValueError, match="is an LDPC scheme"):
        BurstCodec(QPSK, 1, 160, 1)
    codec = LdpcBurstCodec(QPSK, 1, 160, 16)
    with pytest.raises(ValueError, match="has 17 bytes, but only 16 fit"):
        codec.encode([bytes(17)], 0)
    with pytest.raises(ValueError, match="at most 1 blocks"):
        codec.encode([b"", b""], 0)
    with pytest.raises(ValueError, match="sinr must have 160 cells, not 159"):
        codec.decode(np.zeros(160, np.complex64), np.zeros(159, np.float32), 0, 1)


@pytest.mark.parametrize(("bits", "sinr_db"), [(1, -2.82), (2, 0.19)])
def test_half_the_information_arrives_at_the_known_limit(bits, sinr_db):
    assert equivocation(bits, np.array([10 ** (sinr_db / 10)])) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("name", ["qpsk-1/4", "qpsk-3/4", "16qam-3/5", "64qam-3/4", "256qam-9/10"])
def test_the_model_finds_the_cliff_on_a_faded_channel_within_half_a_decibel(name, rng):
    mcs, band = named(name, LDPC_TABLE), abs(np.fft.fft(complex_normal(rng, (2, 8)), 220)) ** 2
    levels, model = np.arange(-20, 30, 0.2), loss_model((mcs,))
    chances = [model.arrival_chances(band * 10 ** (db / 10))[0] for db in levels]
    cliff = np.interp(0.5, chances, levels)
    below, above = (over_time(band) * 10 ** (db / 10) for db in (cliff - 0.5, cliff + 0.5))
    assert packet_loss(mcs, below, rng, 12) > 0.5 > packet_loss(mcs, above, rng, 12)


@given(arrays(float, st.integers(1, 20)), st.floats(1, 100))
def test_more_sinr_of_any_kind_never_lowers_a_chance(sinr, factor):
    sinr, model = np.minimum(sinr, 1e300), loss_model(LDPC_TABLE)
    before, after = model.arrival_chances(sinr), model.arrival_chances(abs(sinr) * factor)
    assert np.all((before >= 0) & (before <= after + 1e-9) & (after <= 1))


def test_the_model_goes_through_the_tables_points_and_sinr_counts_up_to_a_limit():
    for index, mcs in enumerate(LDPC_TABLE):
        for level, chance in ((mcs.sinr_db_10_percent, 0.9), (mcs.sinr_db_1_percent, 0.99)):
            around = 10 ** ((level + np.array([[-0.01], [0.01]])) / 10)  # B is interpolated
            below, above = (loss_model(LDPC_TABLE).arrival_chances(each)[index] for each in around)
            assert below < chance < above
    assert loss_model(LDPC_TABLE).flat_db(np.full(3, 1e2)) == pytest.approx(20, abs=0.05)
