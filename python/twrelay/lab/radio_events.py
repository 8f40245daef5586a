"""Counts what a USRP's sink reports on `async_msgs`."""

import ctypes
import math
from collections import Counter, defaultdict
from typing import Any

import pmt

from ..blocks.runtime.message_block import MessageBlock

_PORT = pmt.intern("async_msgs")
_CODES, _CHANNEL, _TIME = (pmt.intern(key) for key in ("event_code", "channel", "time_spec"))


class radio_events(MessageBlock):
    """A channel may report a late burst many times over, so each burst is counted once."""

    def __init__(self, frame_seconds: float) -> None:
        super().__init__("radio_events", _PORT)
        self._same_burst = 0.6 * frame_seconds
        self._last: defaultdict[int, dict[str, float]] = defaultdict(dict)  # by channel and kind
        self._seen: Counter[tuple[int, str]] = Counter()
        self.counts = {"late": 0, "underflows": 0, "dropped": 0}  # on the worst channel
        # A sink reports until it is freed, and aborts the process if its listener went first.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))

    def handle(self, message: Any) -> None:
        fields = pmt.cdr(message) if pmt.is_pair(message) else pmt.PMT_NIL
        if not pmt.is_dict(fields):
            return
        number = pmt.dict_ref(fields, _CHANNEL, pmt.PMT_NIL)
        channel = pmt.to_uint64(number) if pmt.is_uint64(number) else 0
        time, seconds = pmt.dict_ref(fields, _TIME, pmt.PMT_NIL), math.nan
        if pmt.is_pair(time):
            seconds = pmt.to_long(pmt.car(time)) + pmt.to_double(pmt.cdr(time))
        codes = pmt.dict_ref(fields, _CODES, pmt.PMT_NIL)
        while pmt.is_pair(codes):
            self._count(channel, pmt.write_string(pmt.car(codes)), seconds)
            codes = pmt.cdr(codes)

    def _count(self, channel: int, code: str, seconds: float) -> None:
        kind = {"time": "late", "underflow": "underflows", "seq": "dropped"}.get(code.split("_")[0])
        last = self._last[channel]
        if code == "burst_ack":
            last.clear()
        elif kind and not abs(seconds - last.get(kind, math.nan)) < self._same_burst:
            last[kind] = seconds
            self._seen[channel, kind] += 1
            self.counts[kind] = max(self.counts[kind], self._seen[channel, kind])
