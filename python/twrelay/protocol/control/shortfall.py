"""From the SINR that the relay's CSI predicts for one sender, to what will really arrive.

A decibel or two go to estimation, at any SNR. Whatever is lost beyond that is taken as distortion,
such as phase noise. It sets a ceiling on the SINR, which a better channel does not lift. Fewer
streams do lift it, since the decoder amplifies distortion as it does noise. So each number of
streams has its own record, and one without a record borrows the loss in dB, less
some if it has fewer streams to leak into each other.

Where the channel moves faster than a choice can follow, the present CSI says little. A count then
gets what was measured with it, or else what its predictions give on average.
"""

import math
from dataclasses import dataclass

_USUAL_DB, _MOST_ESTIMATION_DB = 0.5, 2.0
_LEAK = 0.2  # the share by which distortion costs more dB with twice as many streams
_LEAST_REPORTS, _AVERAGED, _SETTLING = 3, 10, 30
_AVERAGED_PREDICTIONS = 8
_NEW_CHANNEL_DB = 5.0  # by which the SINR has moved, which voids the other records
_RECORD_ROUND_TRIPS = 40  # that one lasts unused; trying its count again costs about two


@dataclass
class _Record:
    expected_db: float = 0.0
    measured_db: float = 0.0
    reports: int = 0
    updated: int = 0  # the number of the report that did so

    @property
    def loss_db(self) -> float:
        return max(self.expected_db - self.measured_db, 0)

    def real_db(self, predicted_db: float) -> float:
        estimation_db = min(self.loss_db, _MOST_ESTIMATION_DB)
        distortion = 10 ** ((self.loss_db - estimation_db) / 10) - 1  # over the noise
        distortion *= 10 ** ((predicted_db - self.expected_db) / 10)
        return predicted_db - estimation_db - 10 * math.log10(1 + distortion)


class Shortfall:
    """A measurement of `enough_db` or more shows no ceiling that matters."""

    def __init__(self, round_trip: int, enough_db: float) -> None:
        self._life, self._enough_db = _RECORD_ROUND_TRIPS * round_trip, enough_db
        self._records: dict[int, _Record] = {}  # by the number of streams, as is the next
        self._predicted: dict[int, tuple[float, int]] = {}  # a mean in dB, and of how many
        self._streams, self._present = 0, _Record()
        self._settled_db = 0.0  # what the present count gave at first
        self._reports = 0
        self.loss_db = _USUAL_DB  # the latest

    def learn(self, streams: int, expected_db: float, measured_db: float, moving: bool) -> None:
        if streams != self._streams:
            self._streams, self._present = streams, _Record()
        if measured_db >= self._enough_db:
            measured_db = max(measured_db, expected_db - _USUAL_DB)
        record, self._reports = self._present, self._reports + 1
        record.reports, record.updated = record.reports + 1, self._reports
        gain = 1 / min(record.reports, _SETTLING if moving else _AVERAGED)
        record.expected_db += gain * (expected_db - record.expected_db)
        # On a moving channel the source has already taken a longer mean.
        record.measured_db += (1 if moving else gain) * (measured_db - record.measured_db)
        if record.reports <= _SETTLING:
            self._settled_db = record.measured_db
        elif abs(record.measured_db - self._settled_db) > _NEW_CHANNEL_DB:
            self._records.clear()
            self._predicted.clear()
            self._settled_db = record.measured_db
        if record.reports >= _LEAST_REPORTS:
            self._records[streams], self.loss_db = record, record.loss_db

    def note_prediction(self, streams: int, predicted_db: float) -> None:
        mean_db, count = self._predicted.get(streams, (0.0, 0))
        count = min(count + 1, _AVERAGED_PREDICTIONS)
        self._predicted[streams] = mean_db + (predicted_db - mean_db) / count, count

    def real_db(self, streams: int, predicted_db: float, moving: bool) -> float:
        record = self._records.get(streams)
        if record and self._reports - record.updated < self._life:
            return record.measured_db if moving else record.real_db(predicted_db)
        if moving and streams in self._predicted:
            predicted_db = self._predicted[streams][0]
        distortion_db = max(self.loss_db - _MOST_ESTIMATION_DB, 0)
        leak_db = _LEAK * distortion_db * math.log2(streams / (self._streams or streams))
        return predicted_db - self.loss_db - leak_db
