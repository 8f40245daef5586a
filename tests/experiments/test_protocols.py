"""What protocol 2 adds, in the whole loop: goodput, lean frames, a fast start and no stall."""

from types import SimpleNamespace

import numpy as np
import pytest
from bad_day import BadDay
from gnuradio import twrelay
from gnuradio.twrelay.experiments.loopback.ofdm import OfdmLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from gnuradio.twrelay.protocol.frame.observer import Observer
from gnuradio.twrelay.protocol.frame.payload import Payload
from gnuradio.twrelay.protocol.frame.records import PayloadHeader
from loops import run


class Lengths(Observer):
    def __init__(self):
        self.cells = {}

    def sent(self, source, frame, payload):
        self.cells[frame] = payload.labels.shape[1]


def test_the_throughput_preset_carries_half_as_much_again_as_protocol_1():
    new, old = (
        twrelay.loopback(antennas=(2, 4), snr=20, frames=60, **choice)
        for choice in ({"preset": "throughput"}, {"protocol": 1})
    )
    assert (new.protocol, new.fft_size, new.subcarriers, old.protocol) == (2, 128, 112, 1)
    assert new.goodput > 1.5 * old.goodput > 2.5
    assert new.frames_lost == old.frames_lost == 0


def test_csi_takes_air_only_at_the_start_and_after_the_channel_changes():
    lengths, settings = Lengths(), twrelay.OfdmSettings(preset="throughput")
    sources = [{"mcs": "qpsk-1/2", "meter": lengths}, {"mcs": "qpsk-1/2"}]
    day = BadDay(settings, sources=sources, snr=25, hold=80).live_through(130)
    lean = {frame for frame, cells in lengths.cells.items() if cells == settings.lean_cells}
    assert lean >= {*range(50, 80), *range(122, 130)}
    assert not lean & {*range(25), *range(94, 100)}
    assert day.relays[0].scheduler.relay.announcer.latest.first_frame > 90
    assert day.history(0)[0][30:125].all()


def test_a_traffic_of_the_users_own_always_gets_the_cells_that_the_settings_name():
    lengths, settings = Lengths(), twrelay.OfdmSettings(frame_symbols=200, turnaround=0.016)
    labels = np.random.default_rng(0).integers(4, size=(2, settings.payload_cells), dtype=np.uint8)
    own = SimpleNamespace(
        next_payload=lambda frame, ready, grant: Payload(PayloadHeader(2, 2, b""), labels),
        deliver=lambda decoded: None,
        close=lambda: None,
    )
    sources = [{"traffic": own}, {"meter": lengths}]
    day = BadDay(settings, sources=sources, radio=twrelay.Radio(turnaround=0.016)).live_through(70)
    assert day.relays[0].receiver.modem.sources[0].report.frame > 45
    assert len(lengths.cells) > 40
    assert set(lengths.cells.values()) == {settings.payload_cells}


@pytest.mark.parametrize(
    ("antennas", "radio", "numerology"),
    [((4, 4), "typical", {"fft_size": 1024}), ((6, 6), "harsh", {})],
)
def test_data_does_not_wait_for_a_long_precoder(antennas, radio, numerology, tmp_path):
    (tmp_path / "sent").write_bytes(bytes(3000))
    loopback = OfdmLoopback(
        Scenario(
            antennas,
            snr=30,
            radio=radio,
            options={"balance": True},
            numerology=numerology,
            send=(tmp_path / "sent", None),
        )
    )
    report = run(loopback)
    assert report["files"][0]["complete"]
    assert report["frames"] <= 2 * loopback.settings.round_trip
    assert "direct" not in report["method_share"]


def test_long_symbols_stand_phase_noise():
    result = twrelay.loopback(fft_size=256, snr=30, frames=60, mcs="64qam-3/4")
    settled = np.array(result.frame_mse[20:])
    assert settled.max() < 1.5 * np.median(settled)


def test_one_way_loses_no_lean_frame():
    assert twrelay.loopback(one_way=True, frames=50, mcs="qpsk-1/2").frames_lost == 0


def test_a_test_pattern_that_fits_no_burst_is_refused_before_the_run():
    settings = twrelay.OfdmSettings(streams=1, fft_size=32, prefix=8, frame_symbols=152)
    with pytest.raises(ValueError, match="cells are too few"):
        twrelay.Source(settings, 1, mcs="qpsk-1/8", test_pattern=twrelay.TestPattern(1))
