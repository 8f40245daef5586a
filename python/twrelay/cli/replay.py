"""`twrelay replay`."""

from pathlib import Path
from typing import Optional

import typer

from . import node_status, options, streams, terminal


def replay(
    recording: Path = typer.Argument(
        ..., help="What `twrelay node --record` wrote, or its .sigmf archive."
    ),
    receive: Optional[Path] = options.RECEIVE,
    log: Optional[Path] = options.LOG,
    record_csi: Optional[Path] = options.RECORD_CSI,
    estimator: Optional[str] = options.ESTIMATOR,
    predictor: Optional[str] = options.PREDICTOR,
    as_json: bool = options.JSON,
) -> None:
    """Decode a node's recording offline."""
    rows = None if as_json or log else streams.second_stdout()
    with terminal.checking_input():
        receive, log = (streams.kept_apart(path, as_json) for path in (receive, log))
    with terminal.checking_input(), terminal.stdout_to_stderr():
        with terminal.loading_modules():
            from ..lab.replay import Replay
            from ..lab.station import Job

        run = Replay(
            recording,
            Job(
                receive=receive,
                log=log,
                record_csi=record_csi,
                estimator=estimator,
                predictor=predictor,
            ),
            rows,
        )

    interrupted = False
    try:
        with (
            terminal.running(run.station.whereabouts),
            terminal.progress_bar("Samples", hidden=as_json) as progress,
        ):
            run.execute(progress)
    except KeyboardInterrupt:
        interrupted = True
    status, unfinished = run.station.status(), run.station.unfinished()
    if as_json:
        terminal.print_json(status | {"unfinished": unfinished})
    else:
        node_status.print_final(status)
    for note in run.station.whereabouts():
        terminal.warn(note)
    if interrupted:
        terminal.exit_interrupted("what was decoded so far is kept")
    if unfinished:
        note = "what arrived is a correct beginning of the partner's file"
        typer.echo(f"twrelay: the recording ends early, so {unfinished[0]}; {note}", err=True)
