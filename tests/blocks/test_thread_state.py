import threading
import weakref

import numpy as np
from block_harness import stream
from gnuradio import twrelay


def test_one_thread_state_lasts_for_the_run_and_is_then_freed():
    local, created = threading.local(), []

    class observed(twrelay.relay_matrix):
        def work(self, inputs, outputs):
            if not hasattr(local, "marker"):  # thread-local data dies with the thread state
                local.marker = threading.Event()
                created.append(weakref.ref(local.marker))
            return super().work(inputs, outputs)

    stream(observed([[1]]), np.ones((1, 20, 1)), chunk=1)
    assert [marker() for marker in created] == [None]
