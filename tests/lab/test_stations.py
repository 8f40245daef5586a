"""Stations as `twrelay node` builds them, on the in-process air."""

import gc
import io
import json
import time
from itertools import groupby

import numpy as np
import pmt
import pytest
from command import assert_bad_input, twrelay_json
from command import twrelay as command
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.lab.health import Health
from gnuradio.twrelay.lab.radio_events import radio_events
from gnuradio.twrelay.lab.recording import RecordingWriter
from gnuradio.twrelay.lab.replay import Replay
from gnuradio.twrelay.lab.station import Job, Station
from own_parts import full_function, plain_function
from sigmf import sigmffile
from sigmf.utils import parse_iso8601_datetime

SETTINGS = twrelay.OfdmSettings()
NODES = ("source1", "source2", "relay")


def run_lab(jobs, seconds, record=None, overflow_at=None, **air_options):
    """Returns each station, with its test pattern's rows as `.rows`, and the air."""
    starts = [0.01 * index if name in jobs else None for index, name in enumerate(NODES)]
    air = twrelay.Air(SETTINGS, 25, seconds=seconds, starts=starts, **air_options)
    if overflow_at:
        air.schedule("source1", overflow_at, "overflow", 0.03)
    flowgraph, stations, paths, writers = gr.top_block(), {}, [], []
    for name, job in jobs.items():
        rows = io.StringIO()
        station = Station(SETTINGS, name, job.checked(name), realtime=False, rows=rows)
        stations[name], station.text = station, rows
        station.keep_designs()
        path = [twrelay.air_source(air, name), station.node, twrelay.air_sink(air, name)]
        if record and name == "source1":
            path.insert(1, twrelay.recorder(record, station.source))
            writers.append(path[1])
        paths.append(path)
        for port in range(2):
            flowgraph.connect(*[(block, port) for block in path])
        flowgraph.msg_connect(station.node, "horizon", path[-1], "horizon")
    twrelay.run(flowgraph)
    for writer in writers:
        writer.close()
    for station in stations.values():
        station.close()
        station.rows = [json.loads(line) for line in station.text.getvalue().splitlines()]
    return stations, air


def test_alternating_methods_are_measured_on_one_channel(tmp_path):
    relay = Job(method=("direct", "none"), record_csi=tmp_path / "csi.npz")
    jobs = {"source1": Job(test_pattern=7), "source2": Job(test_pattern=7), "relay": relay}
    stations, air = run_lab(jobs, 1.7, radio="ideal")
    link = air.link_at(0)
    for method in ("direct", "none"):
        rows = [[r for r in stations[s].rows[20:] if r["method"] == method] for s in NODES[:2]]
        assert min(map(len, rows)) >= 15
        total = sum(np.mean([row["mse"] for row in each]) for each in rows)
        assert total == pytest.approx(twrelay.design(link, method).total_mse.mean(), rel=0.1)
    assert all(row["packet_loss"] == 0 for row in stations["source1"].rows if row["ber"] < 0.01)
    predicted = twrelay_json("design", tmp_path / "csi.npz", "--snr", 0)["total_mse"]
    assert predicted == pytest.approx(twrelay.design(link).total_mse.mean(), rel=0.15)
    kept = np.load(tmp_path / "csi.npz")
    for method in ("direct", "none"):  # the relay sends at full power with the matrices it kept
        at = {
            name: kept[name][kept["method"] == method][-1]
            for name in ("h1", "h2", "a1", "a2", "ar")
        }
        arriving = at["ar"] @ at["h1"] @ at["a1"], at["ar"] @ at["h2"] @ at["a2"], at["ar"]
        assert sum(np.sum(abs(each) ** 2) for each in arriving) / 52 == pytest.approx(1, rel=0.05)
    status, rows = stations["source1"].status(), stations["source1"].rows
    assert status["bit_errors"] == sum(row["bit_errors"] for row in rows)
    assert status["goodput"] == pytest.approx(np.mean([row["goodput"] for row in rows]), rel=0.1)


def test_turns_are_equal_however_long_a_method_takes_to_announce():
    jobs = {name: Job(test_pattern=7) for name in NODES[:2]}
    stations, _ = run_lab(jobs | {"relay": Job(method=(full_function, plain_function))}, 2.2)
    labels = [row["method"] for row in stations["source1"].rows]
    turns = [(label, len(list(rows))) for label, rows in groupby(labels) if label.startswith("own")]
    assert turns[:4] == [("own", 12), ("own-2", 12)] * 2
    assert {"full_function", "plain_function"} <= stations["relay"].status()["method_share"].keys()


def test_one_source_and_the_relay_run_an_echo_test():
    stations, _ = run_lab({"source2": Job(echo_test=True), "relay": Job()}, 0.7)
    rows = stations["source2"].rows
    assert len(rows) > 10
    assert all(row["mse"] == pytest.approx(row["predicted_mse"], rel=0.15) for row in rows)
    assert max(row["ber"] for row in rows) < 0.05


def test_another_seed_is_named():
    jobs = {"source1": Job(test_pattern=1), "source2": Job(test_pattern=2), "relay": Job()}
    with pytest.raises(twrelay.FlowgraphError, match="another test pattern"):
        run_lab(jobs, 1.0)


def test_a_recording_is_valid_sigmf_and_replays_to_the_same_packets_even_if_cut(tmp_path, rng):
    sent, name = tmp_path / "sent", tmp_path / "run.1"
    sent.write_bytes(rng.bytes(120_000))
    jobs = {"source1": Job(receive=tmp_path / "live"), "source2": Job(send=sent), "relay": Job()}
    stations, _ = run_lab(jobs, 1.5, record=name, overflow_at=0.7)
    assert (tmp_path / "live").read_bytes() == sent.read_bytes()
    recording = sigmffile.fromfile(f"{name}.sigmf-meta")
    recording.validate()
    before, after = recording.get_captures()
    assert before["core:global_index"] == 0
    assert after["core:global_index"] - after["core:sample_start"] == 0.03 * SETTINGS.sample_rate
    began, resumed = (parse_iso8601_datetime(each["core:datetime"]) for each in (before, after))
    assert abs(began.timestamp() - time.time()) < 200
    assert (resumed - began).total_seconds() == pytest.approx(
        after["core:global_index"] / 2e6, abs=2e-6
    )
    assert recording.get_global_field("twrelay:protocol") == 2
    assert recording.read_samples(0, 10).shape == (10, 2)

    live = stations["source1"].status()["packets"]
    again = twrelay_json("replay", name, "--receive", tmp_path / "again")["packets"]
    assert (tmp_path / "again").read_bytes() == sent.read_bytes()
    for key in ("packets_received", "packets_damaged", "bytes_delivered"):
        assert again[key] == live[key]

    slow = Replay(name, Job(), None)  # whose estimator must wait for the symbols that were sent
    answer = slow.station.source.endpoint.answer
    slow.station.source.endpoint.answer = lambda *frame: (time.sleep(0.01), answer(*frame))[1]
    slow.execute(lambda done, total: None)
    assert slow.station.status()["packets"]["packets_received"] == live["packets_received"]

    for suffix, share in ((".sigmf-data", 0.5), (".twrelay-sent", 0.6)):
        with (tmp_path / f"run.1{suffix}").open("r+b") as file:
            file.truncate(int(share * file.seek(0, 2)) | 1)
    assert twrelay_json("replay", f"{name}.sigmf-meta", "--receive", tmp_path / "cut")["unfinished"]
    cut = (tmp_path / "cut").read_bytes()
    assert len(cut) > 5000
    assert sent.read_bytes().startswith(cut)

    meta = tmp_path / "run.1.sigmf-meta"
    meta.write_text(meta.read_text().replace('protocol": 2', 'protocol": 9'))
    assert_bad_input(command("replay", name), "protocol must be 1 or 2, not 9")
    (tmp_path / "run.1.sigmf-meta").write_text('{"global": {}}')
    assert_bad_input(command("replay", name), "run.1.sigmf-meta", "twrelay:version")


def test_a_recording_of_pdus_replays_as_pdus(tmp_path):
    jobs = {"source1": Job(pdus=True), "source2": Job(pdus=True), "relay": Job()}
    stations, _ = run_lab(jobs, 0.9, record=tmp_path / "ip")
    replay = Replay(tmp_path / "ip", Job(), None)
    replay.execute(lambda done, total: None)
    assert replay.station.source.pdus
    live, again = (each.packets.counters for each in (stations["source1"], replay.station))
    assert again.packets_received == live.packets_received > 0
    assert_bad_input(command("replay", tmp_path / "ip", "--receive", tmp_path / "x"), "IP packets")


def test_a_recordings_index_never_falls_when_the_radios_clock_is_set(tmp_path):
    writer = RecordingWriter(tmp_path / "run", SETTINGS, "relay", {})
    for seconds in 1000, 1001, 5, 10**9:
        writer.retime(seconds, 0.5)
        writer.write([np.zeros(100, np.complex64)] * 2)
    writer.close()
    captures = json.loads((tmp_path / "run.sigmf-meta").read_text())["captures"]
    assert [each["core:global_index"] for each in captures] == [0, 2_000_000, 2_000_100, 2_000_200]


def test_recorded_csi_of_a_later_version_is_refused(tmp_path):
    np.savez(tmp_path / "csi.npz", h1=np.eye(2), h2=np.eye(2), csi_version=2)
    with pytest.raises(ValueError, match=r"csi\.npz: its csi_version is not 1"):
        twrelay.load_channels(tmp_path / "csi.npz")


def test_a_late_burst_counts_once_however_often_it_is_reported():
    events = radio_events(0.02)
    reports = [("time_error", 0, 1.0), ("time_error", 1, 1.0), ("time_error", 0, 1.001)]
    reports += [("burst_ack", 0, 1.009), ("time_error", 0, 1.02), ("underflow_in_packet", 0, None)]
    for code, channel, seconds in [*reports, ("new_code", 0, None), ("seq_error", 1, 2.0)]:
        fields = pmt.to_pmt({"channel": 0})
        fields = pmt.dict_add(fields, pmt.intern("channel"), pmt.from_uint64(channel))
        fields = pmt.dict_add(fields, pmt.intern("event_code"), pmt.list1(pmt.intern(code)))
        if seconds:
            time = pmt.cons(pmt.from_long(1), pmt.from_double(seconds - 1))
            fields = pmt.dict_add(fields, pmt.intern("time_spec"), time)
        events.handle(pmt.cons(pmt.intern("uhd_async_msg"), fields))
    assert events.counts == {"late": 2, "underflows": 1, "dropped": 1}


def test_a_sink_that_outlives_its_flowgraph_may_still_report():
    sink, port = blocks.message_strobe(pmt.PMT_T, 1000), pmt.intern("strobe")
    sink.message_port_sub(port, pmt.cons(radio_events(0.02).alias_pmt(), pmt.intern("async_msgs")))
    gc.collect()
    sink.message_port_pub(port, pmt.PMT_T)  # which raises for a listener that is gone
    assert pmt.length(sink.message_subscribers(port)) == 1


def test_advice_is_given_once():
    status = dict.fromkeys(("late", "overflows", "underflows", "dropped", "frame"), 0)
    status |= {"seconds": 1.0, "bursts": 50}
    health = Health("relay")
    assert health.advice(status, clips=True) == [
        "the receiver is clipping: lower rx_gain under [relay]"
    ]
    assert health.advice(status, clips=True) == []


def test_a_pipe_that_nobody_reads_is_not_blamed_on_the_radio(monkeypatch):
    monkeypatch.setattr("gnuradio.twrelay.lab.health._SILENCE_SECONDS", -1)
    with pytest.raises(RuntimeError, match=r"^its reader is stuck for"):
        Health("source1", lambda: "its reader is stuck").advice({"seconds": 0.0})


def test_a_forgotten_send_or_receive_is_named(tmp_path):
    (tmp_path / "a").write_bytes(b"data")
    first = Job(send=tmp_path / "a", receive=tmp_path / "b")
    stations, _ = run_lab({"source1": first, "source2": Job(), "relay": Job()}, 0.8)
    (waiting,), (discarding,), none = (stations[name].advice() for name in NODES)
    assert "source2 sends no file" in waiting
    assert "source1 sends a file, which is discarded" in discarding
    assert none == []


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["node", "relay", "--mcs", "qpsk-1/2"], "--mcs is for a source"),
        (["node", "relay", "--method", "none", "--alternate", "direct,none"], "place of --method"),
        (["node", "source1", "--no-fallback"], "give that flag to the relay"),
        (["node", "relay", "--estimator", "mine.py:f"], "--estimator is for a source"),
        (["node", "source1", "--estimator", "mine.py:f"], "estimator: mine.py: No such file"),
        (["node", "source1", "--send", "absent"], "does not exist"),
        (["air", "--config", "absent.toml"], "absent.toml: No such file"),
    ],
)
def test_flags_that_cannot_act_are_refused(tmp_path, words, cause):
    (tmp_path / "twrelay.toml").write_text("[link]\nfrequency = 2.45e9")
    assert_bad_input(command(*words, cwd=tmp_path), cause)
