"""One LDPC block: against the standard, an independent encoder and the NumPy decoder."""

from fractions import Fraction

import ldpc_twin
import numpy as np
import py3gpp
import pytest
from gnuradio.twrelay.bindings import _coding
from gnuradio.twrelay.experiments.ldpc_blocks import try_blocks
from gnuradio.twrelay.protocol.coding.base_graphs import DATA_COLUMNS, LIFTINGS, base_graph
from gnuradio.twrelay.protocol.coding.ldpc_codec import graph_and_lifting, ldpc_code
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

both_graphs = pytest.mark.parametrize("graph", [1, 2])


@both_graphs
def test_every_check_holds_at_every_lifting(graph, rng):
    assert len(LIFTINGS) == 51
    for lifting in LIFTINGS:
        shifts = base_graph(graph, lifting)
        data = rng.integers(0, 2, DATA_COLUMNS[graph] * lifting, np.uint8)
        code = _coding.LdpcCode(shifts, lifting, len(data))
        word = np.r_[data[: 2 * lifting], code.encode(data, (shifts.shape[1] - 2) * lifting)]
        assert np.array_equal(word[: len(data)], data)
        for bits in ldpc_twin.checked_bits(shifts, lifting):
            assert not (word[bits].sum(axis=0) % 2).any()


@both_graphs
@pytest.mark.parametrize("lifting", [256, 384, 320, 224, 288, 352, 208, 240])  # each set's largest
def test_py3gpp_sends_the_same_bits(graph, lifting, rng):
    filler = int(rng.integers(1, 2 * lifting))
    data = rng.integers(0, 2, DATA_COLUMNS[graph] * lifting - filler, np.uint8)
    word = py3gpp.nrLDPCEncode(np.r_[data, [-1] * filler][:, None], graph, algo="thangaraj")
    code = _coding.LdpcCode(base_graph(graph, lifting), lifting, len(data))
    for count in (len(data) + 100, 2 * len(data), 7 * len(data)):
        expected = py3gpp.nrRateMatchLDPC(word, count, 0, "BPSK", 1)
        assert np.array_equal(code.encode(data, count), expected)


@pytest.mark.parametrize(
    ("data_bits", "rate", "chosen"),
    [
        (8448, "1/3", (1, 384)),
        (6144, "1/2", (1, 288)),
        (3840, "1/5", (2, 384)),
        (3000, "2/3", (2, 320)),
        (3000, "3/4", (1, 144)),
        (640, "1/2", (2, 72)),
        (288, "5/6", (2, 36)),
        (160, "1/2", (2, 28)),
        (160, "15/16", (1, 8)),
    ],
)
def test_the_graph_and_the_lifting_suit_the_block(data_bits, rate, chosen):
    assert graph_and_lifting(data_bits, Fraction(rate)) == chosen


@pytest.mark.parametrize(
    ("data_bits", "count", "es_n0_db"),
    [(160, 170, 6), (200, 1700, -8.5), (1000, 2000, -2), (1500, 1700, 3.2), (8448, 10_000, 2.3)],
)
def test_every_vector_width_decodes_as_numpy_does(data_bits, count, es_n0_db, rng, request):
    request.addfinalizer(lambda: _coding.limit_simd(512))
    graph, lifting = graph_and_lifting(data_bits, Fraction(data_bits, count))
    code, outcomes = ldpc_code(data_bits, Fraction(data_bits, count)), []
    for mean in 4 * 10 ** ((es_n0_db + np.array([-4, 0, 2])) / 10):
        signs = 2.0 * code.encode(rng.integers(0, 2, data_bits, np.uint8), count) - 1
        nats = rng.normal(mean * signs, np.sqrt(2 * mean))
        ratios = (_coding.RATIO_STEPS_PER_NAT * nats).astype(np.int16)
        data, *outcome = ldpc_twin.decode(base_graph(graph, lifting), lifting, data_bits, ratios)
        outcomes.append(outcome[0])
        for bits in (128, 256, 512):
            _coding.limit_simd(bits)
            found, *its_outcome = code.decode(ratios)
            assert its_outcome == outcome
            assert np.array_equal(found, data)
    assert set(outcomes) == {False, True}


@given(arrays(np.int16, st.integers(1, 400)))
def test_any_ratios_decode_as_in_numpy(ratios):
    shifts = base_graph(2, 5)
    data, *outcome = ldpc_twin.decode(shifts, 5, 33, ratios)
    found, *its_outcome = _coding.LdpcCode(shifts, 5, 33).decode(ratios)
    assert (found.tolist(), its_outcome) == (data.tolist(), outcome)


@given(st.integers(160, 8448), st.fractions(Fraction(1, 3), Fraction(15, 16)))
@example(160, Fraction(15, 16))
def test_a_block_without_noise_comes_back(data_bits, rate):
    code = ldpc_code(data_bits, rate)
    data = np.random.default_rng(data_bits).integers(0, 2, data_bits, np.uint8)
    sent = code.encode(data, int(data_bits / rate))
    found, solved, _ = code.decode(np.where(sent, 32767, -32768).astype(np.int16))
    assert solved
    assert np.array_equal(found, data)


@pytest.mark.parametrize("eb_n0_db", [1.0, 1.6])
def test_the_half_rate_code_loses_under_1_percent(eb_n0_db):
    assert try_blocks(6144, 12288, eb_n0_db - 10 * np.log10(2), blocks=500).lost <= 1


@pytest.mark.parametrize("es_n0_db", [-20, -6, -3.2])
def test_a_hopeless_block_is_given_up_early(es_n0_db):
    trial = try_blocks(6144, 12288, es_n0_db, blocks=10)
    assert trial.lost == 10
    assert trial.iterations < 12


def test_what_is_no_code_is_refused():
    shifts = base_graph(1, 8)
    for arguments, message in [
        ((shifts, 385, 1000), "lifting 2 to 384"),
        ((shifts[0], 8, 100), "two axes"),
        ((shifts, 8, 177), "fit the data columns"),
        ((shifts[::-1], 8, 100), "parity diagonal"),
    ]:
        with pytest.raises(ValueError, match=message):
            _coding.LdpcCode(*arguments)
    with pytest.raises(ValueError, match="must have 100 bits"):
        _coding.LdpcCode(shifts, 8, 100).encode(np.zeros(99, np.uint8), 200)
    with pytest.raises(ValueError, match="at most 3840 bits, not 3848"):
        ldpc_code(3848, Fraction(1, 5))
