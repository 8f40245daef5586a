"""Users' methods for the sweep's tests. Each is `none`, with a side effect on a whole chunk."""

import os
import signal
import time
from pathlib import Path

from gnuradio import twrelay


def _is_chunk(link):
    return link.batch_shape != (1,)  # the check before the sweep designs one link


def _is_first(marker):
    try:
        Path(marker).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def dies(link, streams, *, marker=None):
    """Once with a marker file, and otherwise every time."""
    if _is_chunk(link) and (marker is None or _is_first(marker)):
        os.kill(os.getpid(), signal.SIGKILL)
    return twrelay.design(link, "none", streams)


def fails(link, streams):
    if _is_chunk(link) and link.power.max() > 50:
        raise KeyError("too loud")
    return twrelay.design(link, "none", streams)


def stalls(link, streams, *, folder):
    """While folder/stall exists, the second call never returns. Calls are logged by process."""
    print("chatter from a method")
    if _is_chunk(link):
        with Path(folder, "calls").open("a") as calls:
            print(os.getpid(), file=calls)
        if Path(folder, "stall").exists() and not _is_first(Path(folder, "first")):
            time.sleep(150)
    return twrelay.design(link, "none", streams)


def needs_seed_7(link, streams, *, seed=0):
    assert seed == 7
    return twrelay.design(link, "none", streams)
