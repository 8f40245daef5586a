"""What the four data blocks have in common."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pmt
import pytest
from block_harness import gaussian, plain_product, stream, tag
from gnuradio import blocks, twrelay
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal


class Kind(NamedTuple):
    make: Callable
    key: str
    argument: str
    inputs: Callable
    expected: Callable


def cancel(matrix, x):
    return x[: matrix.shape[-2]] - plain_product(matrix, x[matrix.shape[-2] :])


def decoder(channel):
    return twrelay.mmse_decoder(channel, np.eye(np.shape(channel)[-2]))


def decode(channel, y):
    adjoint = channel.conj().swapaxes(-1, -2).astype(complex)
    return plain_product(adjoint @ np.linalg.inv(channel @ adjoint + np.eye(len(y))), y)


KINDS = [
    Kind(twrelay.source_precoder, "twr_precoder", "matrix", lambda n, d: d, plain_product),
    Kind(twrelay.relay_matrix, "twr_relay", "matrix", lambda n, d: n, plain_product),
    Kind(twrelay.echo_canceller, "twr_echo", "matrix", lambda n, d: n + d, cancel),
    Kind(decoder, "twr_channel", "channel", lambda n, d: n, decode),
]
each_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.key)


@each_kind
@given(
    leading=st.sampled_from([(), (1,), (3,), (8,), (52,)]),
    n=st.integers(1, 5),
    d=st.integers(1, 5),
    offsets=st.lists(st.sampled_from([0, 1, 7, 8, 39]) | st.integers(0, 39), max_size=6),
    chunk=st.integers(1, 17),
)
def test_tags_act_from_their_item_however_the_stream_is_cut(kind, leading, n, d, offsets, chunk):
    d = n if kind.key == "twr_relay" else d
    rng = np.random.default_rng([n, d, chunk])
    first, *later = gaussian(rng, 1 + len(offsets), *leading, n, d)
    x = gaussian(rng, kind.inputs(n, d), 40, *(leading or (1,)))
    expected, tags = kind.expected(first, x), []
    for offset, matrix in zip(sorted(offsets), later, strict=True):
        expected[:, offset:] = kind.expected(matrix, x[:, offset:])
        tags += [tag(offset, kind.key, matrix), tag(offset, "twr_frame", pmt.PMT_T)]

    whole, _ = stream(kind.make(first), x, {0: tags})
    pieces, seen = stream(kind.make(first), x, {0: tags}, chunk)
    assert_allclose(whole, expected, atol=2e-5)
    assert whole.tobytes() == pieces.tobytes()
    assert seen[0] == [(offset, "twr_frame") for offset in sorted(offsets)]
    assert not any(seen[1:])


@pytest.mark.parametrize(
    ("make", "shape"), [(twrelay.source_precoder, (3, 2)), (twrelay.relay_matrix, (4, 4))]
)
def test_agrees_with_the_stock_block_over_many_buffers(make, shape, rng):
    matrix, x = gaussian(rng, *shape), gaussian(rng, shape[1], 30_001, 1)
    stock, _ = stream(blocks.multiply_matrix_cc(matrix.tolist()), x)
    assert_allclose(stream(make(matrix), x)[0], stock, atol=1e-5)


@each_kind
def test_a_malformed_tag_is_logged_and_ignored(kind, rng, capfd):
    matrix, x = gaussian(rng, 2, 2), gaussian(rng, kind.inputs(2, 2), 9, 1)
    values = [
        pmt.PMT_NIL,
        pmt.intern("{text} %s"),
        pmt.init_f32vector(4, [1.0] * 4),
        pmt.init_c64vector(4, [1j] * 4),
        pmt.make_c32vector(0, 0j),
        np.ones(5),
        np.array([1, 2, np.nan, 4]),
        np.array([1, 2, np.inf, 4]),
    ]
    tags = [tag(offset, kind.key, value) for offset, value in enumerate(values)]
    outputs, _ = stream(kind.make(matrix), x, {0: tags})
    assert_allclose(outputs, kind.expected(matrix, x), atol=1e-5)
    assert "".join(capfd.readouterr()).count(f"ignored the {kind.key} tag") == len(values)


def test_other_tags_keep_their_port_and_item(rng):
    matrix, x = gaussian(rng, 2, 1), gaussian(rng, 3, 9, 1)
    tags = {
        0: [tag(2, "twr_channel", matrix), tag(8, "last", pmt.PMT_T)],
        1: [tag(3, "twr_echo", 2 * matrix)],
        2: [tag(4, "on_own_symbols", pmt.PMT_T)],
    }
    outputs, seen = stream(twrelay.echo_canceller(matrix), x, tags, chunk=2)
    assert seen == [[(2, "twr_channel"), (8, "last")], [(3, "twr_echo")]]
    assert_allclose(outputs, cancel(matrix, x), atol=1e-5)


@each_kind
def test_the_setter_replaces_the_matrix_and_nothing_is_shared(kind, rng):
    old, new = gaussian(rng, 2, 3, 2, 2)
    x, block = gaussian(rng, kind.inputs(2, 2), 5, 3), kind.make(old)
    get, put = getattr(block, kind.argument), getattr(block, f"set_{kind.argument}")
    handed_over = new.copy()
    put(handed_over)
    handed_over[:] = get()[:] = 0
    for bad in old[0], old[:2], old * np.nan, [[1, 2], [3]], "text", None, np.full(old.shape, 1e60):
        with pytest.raises(ValueError, match=f"^{kind.argument} must"):
            put(bad)
    assert_array_equal(get(), new)
    assert_allclose(stream(block, x)[0], kind.expected(new, x), atol=1e-5)


def test_a_setter_on_another_thread_never_tears_the_matrix():
    block, finished = twrelay.relay_matrix(np.ones((2, 2))), threading.Event()

    def keep_setting():
        gain = 1
        while not finished.wait(1e-4):
            gain += 1
            block.set_matrix(np.full((2, 2), gain))

    setter = threading.Thread(target=keep_setting)
    setter.start()
    try:
        outputs, _ = stream(block, np.ones((2, 20_000, 1), np.complex64), chunk=16)
    finally:
        finished.set()
        setter.join()
    assert_array_equal(outputs[0], outputs[1])
    assert (np.diff(outputs[0, :, 0].real) >= 0).all()


@pytest.mark.parametrize(
    "make", [twrelay.source_precoder, twrelay.relay_matrix, twrelay.echo_canceller]
)
@pytest.mark.parametrize(
    "matrix", [1, [1, 2], [[]], np.ones((1, 1, 2, 2)), [[np.nan]], [[1, 2], [3]], [["a"]]]
)
def test_a_bad_matrix_is_named(make, matrix):
    with pytest.raises(ValueError, match=r"^matrix must"):
        make(matrix)


def test_the_relay_matrix_is_square():
    with pytest.raises(ValueError, match="matrix must be square"):
        twrelay.relay_matrix(np.ones((2, 3)))


@pytest.mark.parametrize("zeroed", [None, "precoder", "relay", "echo", "channel"])
def test_a_two_way_link_needs_all_four_matrices(zeroed, rng):
    h1, h2, g, a1, a2, relay = np.linalg.qr(gaussian(rng, 6, 2, 2))[0]
    own, partner = gaussian(rng, 2, 2, 200, 1)
    used = {"precoder": a2, "relay": relay}
    used |= {"echo": g @ relay @ h1 @ a1, "channel": g @ relay @ h2 @ a2}
    if zeroed:
        used[zeroed] = np.zeros((2, 2))
    sent, _ = stream(twrelay.source_precoder(used["precoder"]), partner)
    uplink = plain_product(h1 @ a1, own) + plain_product(h2, sent)
    forwarded, _ = stream(twrelay.relay_matrix(used["relay"]), uplink)
    heard = np.concatenate([plain_product(g, forwarded), own])
    clean, _ = stream(twrelay.echo_canceller(used["echo"]), heard)
    decoded, _ = stream(twrelay.mmse_decoder(used["channel"], 1e-6 * np.eye(2)), clean)
    error = np.mean(abs(decoded - partner) ** 2)
    assert error > 1 if zeroed else error < 1e-9
