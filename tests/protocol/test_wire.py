"""Headers, fragments and the codes for CSI: what is sent arrives, and any bytes are survived."""

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.channels.fading import complex_normal
from gnuradio.twrelay.common.linalg import gram, squared_norm
from gnuradio.twrelay.protocol.estimation.delays import used_bins
from gnuradio.twrelay.protocol.frame.records import (
    Announcement,
    ChannelEstimate,
    PayloadHeader,
    Quality,
)
from gnuradio.twrelay.protocol.wire.fields import SourceFields
from gnuradio.twrelay.protocol.wire.fragments import Joiner, Splitter, fragment_count
from gnuradio.twrelay.protocol.wire.v1 import csi_quantiser, headers
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import sqrtm

SETTINGS = twrelay.OfdmSettings()
CODE = SETTINGS.precoder_code


def multipath(rng, rows, columns):
    profile = 0.5 ** np.arange(8)
    paths = np.exp(-2j * np.pi * np.outer(used_bins(52), np.arange(8) - 1) / 64)
    taps = np.sqrt(profile / profile.sum())[:, None] * complex_normal(rng, (8, rows * columns))
    return (paths @ taps).reshape(52, rows, columns)


def announced(precoder, short, code=CODE):
    streams = precoder.shape[-1]
    message = code.encode(Announcement(70_000, precoder, 7, streams, 15), short)
    assert fragment_count(len(message), 2) == code.frames((streams,), short, (2,))
    return message


def test_the_default_frame_is_as_documented():
    parts = SETTINGS.format
    assert (SETTINGS.frame_samples, SETTINGS.payload_symbols, parts.symbols) == (40_000, 207, 500)
    assert SETTINGS.payload_share == 2 * 207 * 50 / (52 * 40_000 / 64) > 0.6


@given(
    advance=st.integers(-8000, 8000),
    cfo_correction=st.integers(-128, 127),
    bits=st.sampled_from([1, 2, 4, 6]),
    streams=st.integers(0, 16),
    mac=st.binary(min_size=12, max_size=12),
    quality=st.builds(Quality, st.booleans(), st.none() | st.integers(-7, 23)),
)
def test_an_uplink_header_arrives_as_sent(advance, cfo_correction, bits, streams, mac, quality):
    payload = PayloadHeader(streams, bits, mac)
    sent = SourceFields(payload, advance / 16, cfo_correction / 2048, True, 0, 6)
    packed = headers.pack_uplink(65_540, sent, 200, quality)
    frame, found, precoder, told = headers.unpack_uplink(packed, 16)
    assert vars(told) == vars(quality)
    assert (frame, precoder, vars(found.payload)) == (4, 200, vars(payload))
    assert vars(found) | {"payload": payload} == vars(sent)


@given(st.binary(min_size=headers.DOWNLINK_BYTES, max_size=headers.DOWNLINK_BYTES))
def test_no_header_claims_more_streams_than_the_link_has(data):
    _, _, sources = headers.unpack_downlink(data, (2, 1))
    for fields, most in zip(sources, (2, 1), strict=True):
        assert fields.payload is None or fields.payload.streams <= most


@given(st.binary(min_size=1, max_size=400), st.integers(4, 90), st.integers(0, 5))
def test_a_message_arrives_whole_or_not_at_all(message, room, lost):
    splitter, joiner, arrived = Splitter(), Joiner(), []
    count = fragment_count(len(message), room)
    for attempt in range(2):
        splitter.start(message)
        for index in range(count):
            fragment = splitter.take(room).ljust(room, b"\0")
            if (attempt, index) != (0, lost):
                arrived.append(joiner.add(fragment))
        assert not splitter.busy
    assert [each for each in arrived if each] == [message] * (1 + (lost >= count))


@pytest.mark.parametrize(("snr", "most_bytes"), [(10, 62), (20, 82), (30, 100)])
def test_a_report_of_g_is_short_and_finer_than_the_noise(snr, most_bytes, rng):
    channel = ChannelEstimate(65_537, 1e-4 * multipath(rng, 2, 2), 0.0, 1e-8 * 10 ** (-snr / 10))
    report = csi_quantiser.encode_report(channel, SETTINGS)
    found = csi_quantiser.decode_report(report, SETTINGS, 0)
    assert len(report) <= most_bytes
    assert np.mean(abs(found.matrix - channel.matrix) ** 2) < channel.noise
    assert (found.frame, found.noise) == (1, pytest.approx(channel.noise, rel=0.01))


@pytest.mark.parametrize(("m", "streams"), [(2, 2), (4, 2), (2, 1)])
def test_precoders_on_the_coarse_grid_cost_little(m, streams, rng):
    settings, achieved, best = twrelay.OfdmSettings((2, m), streams), 0, 0
    for _ in range(5):
        channels = [multipath(rng, *shape) for shape in [(m, 2)] * 2 + [(2, m)] * 2]
        link = twrelay.Link(*channels, noise=(0.01,) * 3)
        full, code = twrelay.design(link, streams=streams), settings.precoder_code
        sources = [code.decode(announced(a, True, code), 0).precoder for a in (full.a1, full.a2)]
        achieved += twrelay.design(link, sources=sources).total_mse.mean()
        best += twrelay.design(link, streams=streams).total_mse.mean()
    assert achieved < 1.03 * best


def test_the_short_form_evens_out_streams_that_share_a_code(rng):
    uneven = np.zeros(2)
    for _ in range(8):
        link = twrelay.Link(*[multipath(rng, 2, 2) for _ in range(4)], noise=(0.01,) * 3)
        full = twrelay.design(link)
        mixed = [CODE.decode(announced(a, True), 0).precoder for a in (full.a1, full.a2)]
        roots = [np.array([sqrtm(each) for each in gram(a)]) for a in mixed]
        for index, sources in enumerate((roots, mixed)):
            mse = twrelay.design(link, sources=sources).mse1
            uneven[index] += np.mean(np.ptp(mse, axis=1) / mse.mean(axis=1))
    assert uneven[1] < 0.8 * uneven[0]


def test_the_short_form_leaves_no_precoding_as_it_is():
    plain = np.tile(np.eye(2) / 2**0.5, (52, 1, 1))
    np.testing.assert_allclose(CODE.decode(announced(plain, True), 0).precoder, plain, atol=0.01)


def test_the_beacon_is_that_of_the_first_release():
    assert SETTINGS.beacon.pack().hex() == "1111083e800e6d41"


def test_the_long_form_keeps_the_precoder_itself(rng):
    precoder = complex_normal(rng, (52, 2, 2))
    precoder /= np.sqrt(squared_norm(precoder))[:, None, None]
    found = CODE.decode(announced(precoder, False), 0)
    assert (found.number, found.first_frame, found.advice) == (7, 70_000 - 65_536, 15)
    np.testing.assert_allclose(found.precoder, precoder, atol=0.02)
    np.testing.assert_allclose(gram(found.precoder), gram(precoder), atol=0.04)


@given(st.data(), st.booleans())
def test_damaged_csi_is_refused_or_finite_and_within_the_power_limit(data, short):
    rng = np.random.default_rng(0)

    def damaged(message):
        changes = data.draw(st.dictionaries(st.integers(0, 20), st.integers(0, 255), max_size=6))
        return bytes(changes.get(index, byte) for index, byte in enumerate(message))

    message = damaged(announced(complex_normal(rng, (52, 2, 2)) / 2, short))
    found = CODE.decode(message, 0)
    assert found is None or (squared_norm(found.precoder) <= 1 + 1e-9).all()
    report = csi_quantiser.encode_report(
        ChannelEstimate(0, multipath(rng, 2, 2), 0, 0.01), SETTINGS
    )
    found = csi_quantiser.decode_report(damaged(report), SETTINGS, 0)
    assert found is None or (np.isfinite(found.matrix).all() and 0 < found.noise < np.inf)
