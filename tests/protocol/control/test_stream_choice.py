"""The choice of streams, on a link whose true noise is more than its CSI says."""

import numpy as np
import pytest
from gnuradio.twrelay import Link, design
from gnuradio.twrelay.channels.fading import rayleigh_channels
from gnuradio.twrelay.protocol.coding.mcs import LDPC_TABLE
from gnuradio.twrelay.protocol.control.stream_choice import StreamChoice
from gnuradio.twrelay.protocol.transport.loss_model import loss_model


def plain(channels, snr_db, streams):
    return design(Link(*channels, noise=(10 ** (-snr_db / 10),) * 3), "none", streams)


def sinr_db(mse):
    return 10 * np.log10(np.expm1(-np.log(mse).mean()))


def follow(channels_in, shown_db, true_db, frames):
    """The streams of each frame, and the last advice. Reports take half a round trip."""
    choice = StreamChoice((2, 2), 14, loss_model(LDPC_TABLE))
    reports, used = [(None, None)] * 8, []
    for frame in range(frames):
        channels = channels_in(frame)
        if choice.correct(reports[-8]) or frame % 25 == 0:
            choice.choose(lambda d, now=channels: plain(now, shown_db, d), False, (True, True))
        choice.expect(expected := plain(channels, shown_db, choice.streams))
        real = plain(channels, true_db, choice.streams)
        reports.append((sinr_db(real.mse1), sinr_db(real.mse2)))
        used.append(choice.streams)
    return used, [LDPC_TABLE[at] for at in choice.advise(expected, False)], reports[-1][::-1]


@pytest.fixture
def channels(rng):
    return rayleigh_channels(rng, (2, 2), 16, reciprocal=False)


def test_distortion_that_the_csi_does_not_show_costs_a_stream_within_a_round_trip(channels):
    assert set(follow(lambda frame: channels, 45, 45, 40)[0]) == {(2, 2)}
    used, advice, real_db = follow(lambda frame: channels, 45, 12, 80)
    assert used[0] == (2, 2)
    assert set(used[14:]) == {(1, 1)}
    for mcs, level_db in zip(advice, real_db, strict=True):
        assert level_db - 4 < mcs.sinr_db_1_percent < level_db
