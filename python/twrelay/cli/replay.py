"""`twrelay replay`."""

import os
from pathlib import Path
from typing import Optional

import typer

from . import node_status, options, terminal


def replay(
    recording: Path = typer.Argument(..., help="What `twrelay node --record` wrote."),
    receive: Optional[Path] = options.RECEIVE,
    log: Optional[Path] = options.LOG,
    record_csi: Optional[Path] = options.RECORD_CSI,
    as_json: bool = options.JSON,
) -> None:
    """Decode a node's recording offline."""
    rows = None if as_json or log else os.fdopen(os.dup(1), "w")
    with terminal.checking_input(), terminal.stdout_to_stderr():
        from ..experiments.lab.replay import Replay
        from ..experiments.lab.station import Job

        run = Replay(recording, Job(receive=receive, log=log, record_csi=record_csi), rows)

    interrupted = False
    try:
        with terminal.running(), terminal.progress_bar("Samples", hidden=as_json) as progress:
            run.execute(progress)
    except KeyboardInterrupt:
        interrupted = True
    status, unfinished = run.station.status(), run.station.unfinished()
    if as_json:
        terminal.print_json(status | {"unfinished": unfinished})
    else:
        node_status.print_final(status)
    if interrupted:
        terminal.exit_interrupted("what was decoded so far is kept")
    if unfinished:
        note = "it holds a correct beginning of the partner's file, if one was sent"
        typer.echo(f"twrelay: the recording ends early, so {unfinished[0]}; {note}", err=True)
