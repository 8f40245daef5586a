"""Lets a block write to the disk off the sample path, where waiting would mean an overflow."""

import threading

from ..blocks.runtime import failures
from ..blocks.runtime.python_block import PythonBlock


class SavesRegularly(PythonBlock):
    """A mixin that calls `save` on a thread of its own while the block runs, and as it stops."""

    save_seconds: float
    _saver: threading.Thread | None = None

    def save(self) -> None:
        raise NotImplementedError

    def start(self) -> bool:
        self._stopping = threading.Event()
        self._saver = threading.Thread(target=self._save_until_stopped, daemon=True)
        self._saver.start()
        return super().start()

    def stop(self) -> bool:
        super().stop()
        if self._saver:
            self._stopping.set()
            self._saver.join()
            self._saver = None
        self.save()
        return True

    def _save_until_stopped(self) -> None:
        try:
            while not self._stopping.wait(self.save_seconds):
                self.save()
        except OSError as cause:
            failures.record(self, cause)
