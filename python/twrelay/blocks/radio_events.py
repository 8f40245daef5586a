"""Counts what a USRP's sink reports on `async_msgs`."""

import math
from typing import Any

import pmt

from .message_block import MessageBlock

_PORT = pmt.intern("async_msgs")
_CODES, _CHANNEL, _TIME = (pmt.intern(key) for key in ("event_code", "channel", "time_spec"))


class radio_events(MessageBlock):
    """Every channel reports, and a late burst many times over, so each burst is counted once."""

    def __init__(self, frame_seconds: float) -> None:
        super().__init__("radio_events", _PORT)
        self._same_burst = 0.6 * frame_seconds
        self._last: dict[str, float] = {}
        self.counts = {"late": 0, "underflows": 0, "dropped": 0}

    def handle(self, message: Any) -> None:
        fields = pmt.cdr(message) if pmt.is_pair(message) else pmt.PMT_NIL
        if not pmt.is_dict(fields):
            return
        channel = pmt.dict_ref(fields, _CHANNEL, pmt.PMT_NIL)
        if pmt.is_uint64(channel) and pmt.to_uint64(channel):
            return
        time, seconds = pmt.dict_ref(fields, _TIME, pmt.PMT_NIL), math.nan
        if pmt.is_pair(time):
            seconds = pmt.to_long(pmt.car(time)) + pmt.to_double(pmt.cdr(time))
        codes = pmt.dict_ref(fields, _CODES, pmt.PMT_NIL)
        while pmt.is_pair(codes):
            self._count(pmt.write_string(pmt.car(codes)), seconds)
            codes = pmt.cdr(codes)

    def _count(self, code: str, seconds: float) -> None:
        kind = {"time": "late", "underflow": "underflows", "seq": "dropped"}.get(code.split("_")[0])
        if code == "burst_ack":
            self._last.clear()
        elif kind and not abs(seconds - self._last.get(kind, math.nan)) < self._same_burst:
            self._last[kind] = seconds
            self.counts[kind] += 1
