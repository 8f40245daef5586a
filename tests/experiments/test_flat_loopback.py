import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.blocks.matrix_block import MatrixBlock
from gnuradio.twrelay.channels.fading import rayleigh_channels
from gnuradio.twrelay.experiments.loopback.flat import FlatLoopback
from gnuradio.twrelay.experiments.loopback.scenario import Scenario
from gnuradio.twrelay.protocol.control.planner import Planner
from hypothesis import given, settings
from hypothesis import strategies as st
from loops import optimum_with_less_snr, run, sample_blocks


def loop(**options):
    return FlatLoopback(Scenario(**options))


def within_1_db(loopback, frame):
    return optimum_with_less_snr(loopback.true_link(frame), loopback.settings.streams, 1.0)


@pytest.mark.parametrize("reciprocal", [False, True])
@pytest.mark.parametrize("snr", [10, 20, 30])
@pytest.mark.parametrize(("antennas", "streams"), [((2, 2), 2), ((2, 4), 2), ((2, 2), 1)])
def test_the_settled_loop_is_within_1_db_of_the_optimum(antennas, streams, snr, reciprocal):
    """Each subcarrier is an independent channel."""
    loopback = loop(
        antennas=antennas,
        streams=streams,
        snr=snr,
        reciprocal=reciprocal,
        subcarriers=32,
        frames=16,
    )
    result = run(loopback)
    assert 0.95 * result["optimum_mse"] < result["settled_mse"] < within_1_db(loopback, 0)
    assert max(result["peak_power"]) < 1.03


@pytest.mark.parametrize(("delay", "loss"), [(0, 0), (10, 0.05)])
def test_it_settles_again_after_the_channel_changes(delay, loss):
    settling = 3 * delay + 4
    hold = settling + delay + 8  # the last `delay` uplinks are forwarded over the next channel
    loopback = loop(antennas=(2, 4), delay=delay, loss=loss, hold=hold, frames=3 * hold, seed=1)
    result = run(loopback)
    assert (result["frames_lost"] > 0) == (loss > 0)
    assert result["frame_mse"].count(None) == result["frames_lost"] < 0.12 * result["frames"]
    for change in range(0, 3 * hold, hold):
        settled = result["frame_mse"][change + settling : change + hold - delay]
        assert max(mse for mse in settled if mse) < within_1_db(loopback, change)
    assert max(result["peak_power"]) < 1.03


def test_measured_mse_and_ber_match_theory_without_precoding():
    result = run(loop(method="none", snr=15, subcarriers=64, frames=20))
    assert result["total_mse"] == pytest.approx(result["none_mse"], rel=0.04)
    assert result["ber"] == pytest.approx(result["none_ber"], rel=0.12)


@pytest.mark.parametrize("streams", [(2, 1), (0, 2)])
def test_unequal_streams_reach_their_optimum(streams):
    loopback = loop(streams=streams, frames=12)
    assert run(loopback)["settled_mse"] < within_1_db(loopback, 0)


def test_the_loop_does_not_depend_on_units(rng, tmp_path):
    channels = vars(rayleigh_channels(rng, (2, 3), 8, False))
    results = []
    for scale in (1, 1e-6):
        np.savez(tmp_path / "h.npz", **{name: scale * h[None] for name, h in channels.items()})
        results.append(
            run(loop(channel=tmp_path / "h.npz", snr=20 - 20 * np.log10(scale), frames=8))
        )
    assert results[1]["total_mse"] == pytest.approx(results[0]["total_mse"], rel=0.01)


@settings(max_examples=4)
@given(st.lists(st.integers(1, 300), min_size=1, max_size=5), st.integers(0, 3))
def test_results_are_the_same_however_the_streams_are_cut(chunks, delay):
    options = {"frames": 6, "hold": 3, "delay": delay, "loss": 0.2, "subcarriers": 3}
    cut = loop(**options)
    for index, block in enumerate(sample_blocks(cut)):
        block.set_max_noutput_items(chunks[index % len(chunks)])
    assert run(cut) == run(loop(**options))


@pytest.mark.parametrize("name", ["precoder", "canceller", "decoder", "matrix"])
def test_zeroing_a_data_block_breaks_the_link(name, monkeypatch):
    loopback = loop(antennas=(2, 4), snr=30, frames=6)
    block = getattr(loopback.relay if name == "matrix" else loopback.sources[0], name)
    derive = block._derive_weights
    monkeypatch.setattr(block, "_derive_weights", lambda *matrices: 0 * derive(*matrices))
    result = run(loopback)
    assert result["settled_mse"] > 30 * result["optimum_mse"]


def broken(*_):
    raise ArithmeticError("on purpose")


@pytest.mark.parametrize("index", range(24))
def test_an_error_in_any_block_reaches_the_caller(index, monkeypatch):
    loopback = loop(frames=10**6, subcarriers=1)
    blocks = sample_blocks(loopback)
    assert len(blocks) == 24
    for method in ["_apply"] if isinstance(blocks[index], MatrixBlock) else ["process", "produce"]:
        monkeypatch.setattr(blocks[index], method, broken)
    with pytest.raises(twrelay.FlowgraphError, match="ArithmeticError: on purpose"):
        loopback.execute()


def test_an_error_in_the_controller_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(Planner, "plan", broken)
    with pytest.raises(twrelay.FlowgraphError, match="controller failed"):
        loop(frames=10**6).execute()
