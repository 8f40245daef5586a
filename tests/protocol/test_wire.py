"""Headers, fragments and the codes for CSI: what is sent arrives, and any bytes are survived."""

from dataclasses import replace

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
from gnuradio.twrelay.protocol.wire import csi_quantiser
from gnuradio.twrelay.protocol.wire.control_rate import ControlRate
from gnuradio.twrelay.protocol.wire.fields import SourceFields
from gnuradio.twrelay.protocol.wire.fragments import Joiner, Splitter, fragment_count
from gnuradio.twrelay.protocol.wire.versions import FORMATS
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


@pytest.mark.parametrize(
    ("options", "symbols", "full", "lean", "cells_a_sample"),
    [
        ({"protocol": 1}, 500, 207, 207, 0.5175),
        ({}, 500, 213, 225, 0.5625),
        ({"preset": "throughput"}, 277, 113, 120, 0.6619),
        ({"preset": "agile"}, 126, 27, 39, 0.4179),
        ({"preset": "agile", "sample_rate": 5e6}, 313, 118, 130, 0.5607),
    ],
)
def test_the_frames_are_as_documented(options, symbols, full, lean, cells_a_sample):
    link = twrelay.OfdmSettings(**options)
    assert (link.frame_symbols, link.payload_symbols) == (symbols, full)
    assert link.lean_cells == lean * (link.subcarriers - 2)
    share = link.payload_share * link.subcarriers / link.fft_size
    assert share == pytest.approx(cells_a_sample, abs=1e-4)


@given(
    size=st.integers(1, 32),
    prefix=st.floats(0, 1),
    pad=st.integers(0, 1000),
    antennas=st.tuples(st.integers(1, 16), st.integers(1, 16)),
)
def test_the_shortest_frame_of_protocol_1_is_legal_in_protocol_2(size, prefix, pad, antennas):
    given = {"fft_size": 32 * size, "prefix": 8 + int(prefix * (16 * size - 8)), "pad": pad}
    old = twrelay.OfdmSettings(antennas, protocol=1, **given)
    shortest = old.wire.geometry(old, 16).symbols
    parts = twrelay.OfdmSettings(antennas, frame_symbols=shortest, **given).format
    assert parts.symbols <= shortest
    assert parts.beacon.stop <= parts.downlink_control.stop


def test_a_preset_fills_only_what_is_not_given():
    link = twrelay.OfdmSettings(preset="throughput", fft_size=256)
    assert (link.fft_size, link.prefix, link.subcarriers) == (256, 16, 224)
    assert twrelay.OfdmSettings(preset="throughput", protocol=1).subcarriers == 104
    assert twrelay.OfdmSettings(**link.arguments()).beacon == link.beacon
    for wrong in ({"preset": "fast"}, {"subcarriers": 53}, {"subcarriers": 58}, {"protocol": 3}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            twrelay.OfdmSettings(**wrong)


@pytest.mark.parametrize("wire", FORMATS)
@given(
    advance=st.integers(-8000, 8000),
    cfo_correction=st.integers(-128, 127),
    streams=st.integers(0, 16),
    data=st.data(),
)
def test_both_headers_arrive_as_sent(wire, advance, cfo_correction, streams, data):
    is_lean = wire.version > 1
    bits = data.draw(st.sampled_from(wire.mcs_table)).bits_per_symbol
    mac = data.draw(st.binary(min_size=wire.mac_bytes, max_size=wire.mac_bytes))
    levels = st.integers(-15, 47) if is_lean else st.integers(-7, 23)
    quality = data.draw(st.builds(Quality, st.booleans(), st.none() | levels))
    flags = data.draw(st.tuples(*[st.booleans()] * 3)) if is_lean else ()
    payload = PayloadHeader(streams, bits, mac)
    sent = SourceFields(payload, advance / 16, cfo_correction / 2048, True, 0, 6, *flags)
    if wire.controls_power:
        sent = replace(sent, backoff=data.draw(st.none() | st.integers(0, 126)))
    frame, found, precoder, told = wire.unpack_uplink(
        wire.pack_uplink(65_540, sent, 200, quality), 16
    )
    assert vars(told) == vars(quality)
    assert (frame, precoder, vars(found.payload)) == (4, 200, vars(payload))
    assert replace(found, payload=payload) == sent

    sent = replace(sent, report=77, backoff=sent.backoff or 0) if is_lean else sent
    idle = replace(sent, payload=None)
    frame, method, found = wire.unpack_downlink(wire.pack_downlink(700, 3, [idle, sent]), (16, 16))
    assert (frame, method, found[0], replace(found[1], payload=payload)) == (700, 3, idle, sent)


@pytest.mark.parametrize("wire", FORMATS)
@given(data=st.binary(min_size=45, max_size=45))
def test_no_header_claims_more_streams_than_the_link_has(wire, data):
    sources = [*wire.unpack_downlink(data, (2, 1))[2], wire.unpack_uplink(data, 1)[1]]
    for fields, most in zip(sources, (2, 1, 1), strict=True):
        assert fields.payload is None or fields.payload.streams <= most
        assert not (fields.lean and fields.control_bits)


def test_control_steps_down_when_its_crc_fails_and_tries_again_ever_later():
    rate, waits = ControlRate(), []
    for _ in range(3):
        assert rate.wanted(30) == 6
        rate.damaged(6)
        rate.damaged(6)  # it was already under way
        assert (rate.wanted(30), rate.wanted(5)) == (4, 2)
        waits.append(0)
        while rate.wanted(30) == 4:
            rate.completed()
            waits[-1] += 1
    assert waits == [4, 8, 16]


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
    assert twrelay.OfdmSettings(protocol=1).beacon.pack().hex() == "1111083e800e6d41"
    assert twrelay.OfdmSettings(pad=16).beacon.pack().hex() == "2111083e800e6d41"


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
