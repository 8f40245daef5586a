"""`twrelay node`."""

import os
import signal
import sys
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import NoReturn, Optional

import typer

from . import node_status, options, streams, terminal


class Role(str, Enum):
    source1 = "source1"
    source2 = "source2"
    relay = "relay"


def _run_steered(name: str) -> NoReturn:
    """For `twrelay experiment` and `twrelay doctor link`, which send all else on standard input."""
    from ..lab.steering import Steering

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with terminal.checking_input():
        steering = Steering()
        with steering.starting():
            with terminal.loading_modules():
                from ..lab.steered_node import SteeredNode

            steered = SteeredNode(name, steering)
    with terminal.running():
        steered.execute()
    steering.exit()


def node(
    role: Role = typer.Argument(..., help="Which of the three this is."),
    config: Path = options.CONFIG,
    send: Optional[Path] = typer.Option(None, metavar="FILE", help="A file to send."),
    receive: Optional[Path] = options.RECEIVE,
    tun: Optional[str] = typer.Option(
        None, metavar="NAME", help="Carry IP through a network interface of this name."
    ),
    address: Optional[str] = typer.Option(
        None, metavar="IP/PREFIX", help="The address of that interface, such as 10.73.0.1/24."
    ),
    mtu: Optional[int] = typer.Option(
        None, metavar="BYTES", help="The MTU of that interface.", show_default="1500"
    ),
    pdu_queue: Optional[int] = typer.Option(
        None,
        metavar="BYTES",
        help="How many bytes may wait at that interface.",
        show_default="half a round trip",
    ),
    ordered: Optional[bool] = typer.Option(
        None,
        "--ordered/--unordered",
        help="Whether IP packets wait for a lost one before them.",
        show_default="ordered",
    ),
    mcs: Optional[str] = typer.Option(
        None, metavar="NAME", help="At a source: the modulation and code, in place of the file's."
    ),
    method: Optional[str] = typer.Option(
        None, metavar="NAME", help="At the relay: the design, in place of the file's."
    ),
    alternate: Optional[str] = typer.Option(
        None, metavar="A,B", help="At the relay: take turns with these methods."
    ),
    no_fallback: bool = options.NO_FALLBACK,
    estimator: Optional[str] = options.ESTIMATOR,
    predictor: Optional[str] = options.PREDICTOR,
    test_pattern: Optional[int] = typer.Option(
        None, metavar="SEED", help="Send known data, and log each frame's true errors."
    ),
    echo_test: bool = typer.Option(
        False, "--echo-test", help="Decode this source's own test pattern; needs only the relay."
    ),
    log: Optional[Path] = options.LOG,
    record: Optional[Path] = typer.Option(
        None, metavar="NAME", help="Record the received samples as SigMF."
    ),
    record_csi: Optional[Path] = options.RECORD_CSI,
    seconds: Optional[float] = typer.Option(
        None,
        metavar="S",
        help="Stop after this many seconds of samples.",
        show_default="until Ctrl-C",
    ),
    as_json: bool = options.JSON,
    steered: bool = typer.Option(False, "--steered", hidden=True),
) -> None:
    """Run a source or the relay on its USRP."""
    if steered:
        _run_steered(role.value)
    terminal.interrupt_once(signal.SIGTERM)
    # The log goes to standard output, which UHD and GNU Radio are kept off while the node runs.
    rows = None if as_json or log else streams.second_stdout()
    with terminal.checking_input():
        receive, log = (streams.kept_apart(path, as_json) for path in (receive, log))
    with terminal.checking_input(), terminal.stdout_to_stderr():
        with terminal.loading_modules():
            from ..lab.config import load_config
            from ..lab.node_run import NodeRun
            from ..lab.station import Job
            from ..lab.tun import TunOptions
            from ..protocol.transport.pattern_traffic import PatternMismatch
            from ..protocol.wire.beacon import SettingsMismatch

        loaded = load_config(config)
        if seconds is not None and not seconds > 0:
            raise ValueError(f"--seconds must be positive, not {seconds}")
        if (method or alternate or no_fallback) and role is not Role.relay:
            raise ValueError("the relay chooses the method, so give that flag to the relay")
        if method and alternate:
            raise ValueError("--alternate takes the place of --method")
        if (mcs or estimator) and role is Role.relay:
            raise ValueError(f"--{'mcs' if mcs else 'estimator'} is for a source, not for relay")
        if tun is None and (address is not None or mtu is not None):
            raise ValueError("--address and --mtu describe an interface: give --tun NAME too")
        if tun is None and (pdu_queue is not None or ordered is not None):
            raise ValueError("--pdu-queue, --ordered and --unordered are for --tun NAME")
        turns = tuple(name.strip() for name in alternate.split(",")) if alternate else ()
        chosen = turns[0] if turns else method or loaded.method
        job = Job.of(loaded, role.value)
        job = replace(
            job,
            mcs=mcs or job.mcs,
            estimator=estimator or job.estimator,
            predictor=predictor or job.predictor,
            send=send,
            receive=receive,
            tun=None if tun is None else TunOptions(tun, address, mtu),
            pdu_queue=loaded.pdu_queue if pdu_queue is None else pdu_queue,
            ordered=loaded.ordered if ordered is None else ordered,
            test_pattern=test_pattern,
            echo_test=echo_test,
            log=log,
            method=turns or chosen,
            options=loaded.options_for(chosen) | ({"fallback": False} if no_fallback else {}),
            record_csi=record_csi,
        )
        run = NodeRun(loaded, role.value, job, record, rows)

    interrupted, mismatch = False, None
    try:
        with terminal.running(run.station.whereabouts):
            try:
                with node_status.live_line(quiet=as_json) as show:
                    run.execute(seconds, show)
            except SettingsMismatch as cause:
                mismatch = f"{config}: {cause}"
            except PatternMismatch as cause:
                mismatch = str(cause)
    except KeyboardInterrupt:
        interrupted = True
    if mismatch:
        terminal.fail(terminal.BAD_INPUT, mismatch)
    status, unfinished = run.status(), run.station.unfinished()
    if as_json:
        terminal.print_json(status | {"unfinished": unfinished})
    else:
        node_status.print_final(status)
    for note in run.station.whereabouts():
        terminal.warn(note)
    if unfinished and interrupted:
        terminal.exit_interrupted("; ".join(unfinished))
    if unfinished:
        terminal.fail(terminal.FAILED, f"the time ran out: {'; '.join(unfinished)}")
    if interrupted:  # the usual way to end a node; a design may still be running
        sys.stdout.flush()
        os._exit(0)
