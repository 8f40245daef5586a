import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.twrelay.bindings import _coding, _dsp
from gnuradio.twrelay.protocol.coding.codec import BurstCodec, Codec, cells_needed
from gnuradio.twrelay.protocol.coding.interleaver import bit_places
from gnuradio.twrelay.protocol.coding.mcs import MCS_TABLE, Mcs
from gnuradio.twrelay.protocol.coding.modulation import constellation
from gnuradio.twrelay.protocol.wire.segments import SEGMENT_BYTES
from gnuradio.twrelay.protocol.wire.v1.packets import burst_codec
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from protocol.noise import noisy
from scipy.stats import norm

QPSK = Mcs.parse("qpsk-1/2")
schemes = st.sampled_from(MCS_TABLE)
TAPS = np.array([[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]])  # 133 and 171 in octal


def convolve(bits):
    return np.stack([np.convolve(bits, taps) % 2 for taps in TAPS], axis=1).ravel()


def float_viterbi(ratios):
    """Maximum-likelihood bits for each row of log-likelihood ratios."""
    registers = np.arange(128)[:, None] >> np.arange(7) & 1
    signs = (2 * (TAPS @ registers.T % 2) - 1).astype(np.float32)
    metrics = np.full((len(ratios), 64), -np.inf, np.float32)
    metrics[:, 0] = 0
    choices = []
    for pair in np.split(ratios.astype(np.float32), ratios.shape[1] // 2, axis=1):
        paths = np.repeat(metrics, 2, axis=1) + pair @ signs
        choices.append(paths[:, 64:] > paths[:, :64])
        metrics = np.maximum(paths[:, 64:], paths[:, :64])
    state, bits = np.zeros(len(ratios), int), []
    for choice in reversed(choices):
        bits.append(state & 1)
        state = state >> 1 | 32 * choice[np.arange(len(ratios)), state]
    return np.transpose(bits[::-1])[:, :-6]


def split_mix(key, count):
    words = []
    for step in range(1, count // 8 + 2):
        word = (key + step * 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        words.append(word ^ word >> 31)
    return np.array(words, "<u8").view(np.uint8)[:count]


def packet_loss(mcs, sinr, rng, bursts, claimed=1.0):
    codec = burst_codec(mcs, 2, 10_000, 50)
    labels = codec.encode([b""] * codec.blocks, 1)
    heard = (noisy(mcs, labels, sinr, rng) for _ in range(bursts))
    lost = sum(codec.decode(y, claimed * s, 1, codec.blocks).count(None) for y, s in heard)
    return lost / (bursts * codec.blocks)


def test_names_parse_and_the_table_rises():
    assert [Mcs.parse(str(mcs).upper()) for mcs in MCS_TABLE] == list(MCS_TABLE)
    assert Mcs.parse("64qam-5/6").efficiency == 5
    assert sorted(MCS_TABLE, key=lambda mcs: mcs.efficiency) == list(MCS_TABLE)
    with pytest.raises(ValueError, match=r"one of bpsk-1/2, .*not '8psk'"):
        Mcs.parse("8psk")


@settings(max_examples=100)
@given(schemes, st.binary(max_size=200), st.integers(0, 40), st.integers(0, 2**32 - 1))
def test_a_block_comes_back_only_under_its_own_salt(mcs, data, spare, salt):
    codec = Codec(mcs, cells_needed(mcs, len(data)) + spare)
    assert cells_needed(mcs, codec.capacity) <= codec.cells < cells_needed(mcs, codec.capacity + 1)
    heard = noisy(mcs, codec.encode(data, salt), 1e4, np.random.default_rng(0))
    assert codec.decode(*heard, salt) == data.ljust(codec.capacity, b"\0")
    assert codec.decode(*heard, salt ^ 1 << spare % 32) is None


@given(schemes, st.binary(max_size=60), st.integers(0, 2**32 - 1))
def test_the_labels_follow_the_documented_format(mcs, data, salt):
    codec = Codec(mcs, cells_needed(mcs, len(data)))
    key = salt << 32
    block = data + zlib.crc32(key.to_bytes(8, "big") + data).to_bytes(4, "little")
    coded = convolve(np.unpackbits(np.frombuffer(block, np.uint8) ^ split_mix(key, len(block))))
    sent = coded[np.resize(mcs.puncturing, len(coded)) == 1]
    bits = constellation(mcs.bits_per_symbol).to_bits(codec.encode(data, salt))
    planes = bits.reshape(codec.cells, -1).T.ravel()
    order = bit_places(1, codec.cells, mcs.bits_per_symbol, 52)
    assert np.array_equal(planes[order[: len(sent)]], sent)


@given(st.integers(1, 4), st.integers(1, 500), st.sampled_from([1, 2, 4, 6]), st.integers(1, 70))
def test_the_interleaver_uses_every_place_once(streams, cells, bits, subcarriers):
    places = bit_places(streams, cells, bits, subcarriers)
    assert np.array_equal(np.sort(places), np.arange(streams * cells * bits))


@pytest.mark.parametrize("fade", ["stream", "band"])
def test_every_packet_survives_a_weak_stream_or_a_dead_third_of_the_band(fade, rng):
    sinr = np.full((2, 200, 50), 30.0)
    if fade == "stream":
        sinr[1] = 0.3
    else:
        sinr[:, :, 10:27] = 1e-6
    assert packet_loss(QPSK, sinr.reshape(2, -1), rng, 5) == 0


def test_gr_fec_is_as_good_as_a_float_viterbi_and_as_theory(rng):
    snr = 10**0.3  # Eb/N0
    bits = rng.integers(0, 2, (4000, 1000))  # the ratio of the two then scatters by 4%
    signs = 2.0 * np.array([convolve(row) for row in bits]) - 1
    ratios = 2 * snr * signs + 2 * np.sqrt(snr) * rng.standard_normal(signs.shape)
    soft = (np.clip(12 * ratios, -127, 127) + 128).astype(np.uint8)
    measured = np.mean([_coding.viterbi(row) for row in soft] != bits)
    assert measured == pytest.approx(np.mean(float_viterbi(ratios) != bits), rel=0.15)
    weights = {10: 36, 12: 211, 14: 1404, 16: 11633, 18: 77433, 20: 502690}  # of error events
    union_bound = sum(weight * norm.sf(np.sqrt(d * snr)) for d, weight in weights.items())
    assert 0.5 * union_bound < measured < union_bound


def test_the_tail_corrects_any_four_errors_at_the_end(rng):
    for _ in range(1000):
        bits = rng.integers(0, 2, 64)
        coded = convolve(bits)
        coded[-1 - rng.choice(16, 4, replace=False)] ^= 1  # the free distance is 10
        assert np.array_equal(_coding.viterbi((64 + 128 * coded).astype(np.uint8)), bits)


@pytest.mark.parametrize("mcs", MCS_TABLE, ids=str)
def test_the_table_gives_the_sinr_for_a_tenth_of_the_packets_lost(mcs, rng):
    assert 0.04 < packet_loss(mcs, 10 ** (mcs.sinr_db_10_percent / 10), rng, 25) < 0.2
    assert packet_loss(mcs, 10 ** (mcs.sinr_db_1_percent / 10), rng, 25) < 0.04


@pytest.mark.parametrize("claimed", [0.25, 4])
def test_an_sinr_that_is_6_db_off_costs_under_1_db(claimed, rng):
    assert packet_loss(QPSK, 10 ** (QPSK.sinr_db_10_percent / 10 + 0.1), rng, 25, claimed) < 0.1


@pytest.mark.parametrize("mcs", MCS_TABLE, ids=str)
def test_a_full_burst_spends_under_6_percent_on_overhead(mcs):
    for streams in (1, 2, 4):
        codec = burst_codec(mcs, streams, 10_000, 50)
        data_bits = 8 * codec.blocks * (codec.capacity - SEGMENT_BYTES)
        assert data_bits > 0.94 * streams * 10_000 * mcs.efficiency


@settings(max_examples=100)
@given(schemes, arrays(np.complex64, 200), arrays(np.float32, 200), st.integers(0, 2**32 - 1))
def test_rubbish_gives_none(mcs, unbiased, sinr, salt):
    assert Codec(mcs, 200).decode(unbiased, sinr, salt) is None


@pytest.mark.parametrize("value", [0, np.nan, np.inf, -np.inf])
def test_cells_that_are_not_numbers_are_erased(value, rng):
    codec = Codec(QPSK, 400)
    unbiased, sinr = noisy(QPSK, codec.encode(b"", 0), 100, rng)
    unbiased[::7] = complex(value, value)
    sinr[::11] = value
    assert codec.decode(unbiased, sinr, 0) == bytes(codec.capacity)
    assert codec.decode(np.full(400, complex(value, value), np.complex64), sinr, 0) is None


def test_threads_and_vector_widths_agree(rng):
    codecs = [(mcs, BurstCodec(mcs, 2, 1001, 3)) for mcs in MCS_TABLE]
    jobs = [
        (codec, *noisy(mcs, codec.encode([b"a", b"b", b"c"], 0), 2**mcs.efficiency, rng))
        for mcs, codec in codecs * 4
    ]

    def decode(job):
        return job[0].decode(job[1], job[2], 0, 3)

    expected = list(map(decode, jobs))
    assert 0 < sum(blocks.count(None) for blocks in expected) < 3 * len(jobs)
    try:
        _dsp.limit_simd(128)
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(decode, jobs)) == expected
    finally:
        _dsp.limit_simd(512)


def test_volk_s_portable_kernel_decodes_too(monkeypatch):
    monkeypatch.setenv("VOLK_GENERIC", "1")
    script = """
import numpy as np
from gnuradio.twrelay.protocol.coding.modulation import constellation
from gnuradio.twrelay.protocol.coding.codec import Codec
from gnuradio.twrelay.protocol.coding.mcs import Mcs
codec = Codec(Mcs.parse("qpsk-1/2"), 2000)
heard = constellation(2).modulate(codec.encode(b"text", 1))
heard[::23] *= -1
print(codec.decode(heard, np.full(2000, 3, np.float32), 1)[:4])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "b'text'\n"


def test_what_does_not_fit_is_refused():
    codec = Codec(QPSK, 100)
    with pytest.raises(ValueError, match="has 8 bytes, but only 7 fit"):
        codec.encode(bytes(8), 0)
    with pytest.raises(ValueError, match="sinr must have 100 cells, not 99"):
        codec.decode(np.zeros(100, np.complex64), np.zeros(99, np.float32), 0)
    with pytest.raises(ValueError, match="an empty block needs 38"):
        Codec(QPSK, 37)
    with pytest.raises(ValueError, match="at most 2 blocks"):
        BurstCodec(QPSK, 1, 100, 2).encode([b""] * 3, 0)
