"""Reports a source's estimate of G to the relay, no more often than it changes."""

from ....bindings import _csi
from ...frame.records import ChannelEstimate, Uplink
from ...frame.tx_context import UplinkReply
from ...wire.csi_quantiser import encode_report, report_distortion, report_mark
from ...wire.fragments import Splitter
from .settings import OfdmSettings

REPORT_LIFE = 16  # frames, after which the relay should learn that a report still holds
# Of G's power. A design loses next to nothing by an error of this size, in G or in the noise.
_SLIGHT = 3e-3
_NOISE_CHANGE, _CORRELATION_CHANGE = 2.0, 0.01


class Reporter:
    def __init__(self, settings: OfdmSettings) -> None:
        self._settings = settings
        self._splitter = Splitter()
        self._reported: ChannelEstimate | None = None
        self._sent_in = 0  # the uplink with the latest fragment
        self.has_news = False  # in this uplink, or waiting for room

    def fragment(self, uplink: Uplink, reply: UplinkReply, room: int) -> bytes:
        """This uplink's control payload, of at most `room` bytes; empty if there is no news."""
        splitter, frame, estimate = self._splitter, uplink.frame, uplink.feedback
        # A steady source always asks for room, so the relay cannot take its silence for "no news".
        held = None if uplink.steady else reply.report
        self.has_news = splitter.busy or bool(estimate and self._is_news(frame, estimate, held))
        if not (estimate and self.has_news and room):
            return b""
        if not splitter.busy:
            self._reported = estimate
            splitter.start(encode_report(estimate, self._settings, room))
        self._sent_in = frame
        return splitter.take(room)

    def _is_news(self, frame: int, estimate: ChannelEstimate, held: int | None) -> bool:
        reported = self._reported
        if not reported or self._may_be_lost(frame, reported, held):
            return True
        matrix, least = estimate.matrix, report_distortion(estimate)
        power, _, _, change = _csi.compare(matrix, self._settings.align(reported.matrix, matrix))
        if self._settings.spare_symbols:  # a report then costs payload
            slight = _SLIGHT * power
            low, high = sorted((estimate.noise + slight, reported.noise + slight))
            trust = (estimate.correlation or 0) - (reported.correlation or 0)
            if high > _NOISE_CHANGE * low or abs(trust) > _CORRELATION_CHANGE:
                return True
            least = max(least, slight) + estimate.variance + reported.variance
        return change > least

    def _may_be_lost(self, frame: int, reported: ChannelEstimate, held: int | None) -> bool:
        if held is None:  # the protocol does not say what the relay holds
            return frame - self._settings.lead - reported.frame >= REPORT_LIFE
        answered = frame - self._sent_in > self._settings.round_trip + 1
        return answered and held != report_mark(reported.frame)
