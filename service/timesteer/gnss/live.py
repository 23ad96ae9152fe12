"""A receiver's messages as they come, and each period's tracks as it ends."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

from timesteer.gnss.doubts import clock_faults, stand_in
from timesteer.gnss.messages import ClockBias, Epoch, Message, Pulse
from timesteer.gnss.pulses import LONGEST_INTERVAL_S, TieError, lab_minus_gps_ns
from timesteer.gnss.recording import ConflictError, Recording, slot_of
from timesteer.gnss.schedule import SAMPLE_S, TRACK_S, Period, periods_touching
from timesteer.gnss.signals import Signal, SignalName
from timesteer.gnss.survey import Survey, survey
from timesteer.gnss.times import WEEK_S, day_of_second, leap_seconds, second_of_instant
from timesteer.gnss.tracking import Made, Station, make_tracks
from timesteer.units import NS_PER_SECOND, SECONDS_PER_DAY

_T = TypeVar("_T")
_SECONDS_KEPT, _MOST_READINGS, _UNPAIRED = 2000, 100_000, 8
_WAIT_FOR_COUNTER_S, _WAIT_FOR_LOG_S, _PERIODS_TO_SURVEY = 150, 900, 4
# A second's messages come later after its pulse than a counter's reading, which may be dated early.
_MESSAGES_LATER_S, _LOGGED_EARLY_NS = 0.2, NS_PER_SECOND // 4


class Ended(NamedTuple):
    period: Period
    tracks: dict[Signal, list[Made]]
    problems: list[str]


class Counted(NamedTuple):
    """A counter's reading of UTC(lab) - the receiver's pulse."""

    time_ns: int
    interval_ns: float


class Tracker:
    """`counted` says that a counter measures the pulse. Otherwise UTC(lab) feeds the receiver.

    `logged` readings bear their own dates, and may come late; others bear that of their arrival.
    """

    def __init__(
        self,
        station: Station,
        signals: Sequence[SignalName],
        *,
        counted: bool,
        logged: bool = False,
    ) -> None:
        self.recording = Recording()
        self._station, self._signals, self._counted = station, signals, counted
        self._logged, self._wait_s = logged, _WAIT_FOR_LOG_S if logged else _WAIT_FOR_COUNTER_S
        self._now = self._since = 0
        self._open: set[Period] = set()
        self._done = deque[Period](maxlen=SECONDS_PER_DAY // 960)
        self._epochs: dict[int, Epoch] = {}  # by second of the week, until their bias has come
        self._biases_ns: dict[int, float] = {}  # the same
        self._clock_ns: dict[int, float] = {}  # the receiver's, minus GPS time, by second
        self._pulses: dict[int, Pulse] = {}
        self._arrivals = deque[tuple[int, int]](maxlen=_SECONDS_KEPT)
        self._readings = deque[Counted](maxlen=_MOST_READINGS)
        self._ties_ns: dict[int, float] = {}

    def take(
        self, messages: Iterable[Message], readings: Iterable[Counted], arrival_ns: int
    ) -> Iterator[Ended]:
        self._readings += readings
        for message in messages:
            if isinstance(message, Epoch):
                if message.is_dated:
                    self._take_epoch(message, arrival_ns)
                    yield from map(self._end, sorted(filter(self._is_due, self._open)))
            elif isinstance(message, ClockBias):
                _keep(self._biases_ns, message.second_of_week, message.bias_ns, _UNPAIRED)
                self._pair(message.second_of_week)
            elif isinstance(message, Pulse):
                leap_s = leap_seconds(day_of_second(message.second), self.recording.leap_s)
                _keep(self._pulses, message.second + leap_s * message.on_utc, message)
            else:
                self.recording.add(message)

    def _take_epoch(self, epoch: Epoch, arrival_ns: int) -> None:
        if (slot := slot_of(epoch.second)) != slot_of(self._now):
            self._open |= set(periods_touching(slot, slot, self.recording.leap_s)) - set(self._done)
            if len(self.recording.epochs) > 1.1 * SECONDS_PER_DAY / SAMPLE_S:
                self.recording.forget(slot, SECONDS_PER_DAY)
        self._now, self._since = epoch.second, self._since or epoch.second
        self._arrivals.append((arrival_ns, epoch.second))
        if self._counted:
            _keep(self._epochs, epoch.second % WEEK_S, epoch, _UNPAIRED)
            self._pair(epoch.second % WEEK_S)
        else:
            self._record(epoch)

    def _pair(self, second_of_week: int) -> None:
        if second_of_week in self._epochs and second_of_week in self._biases_ns:
            epoch, bias_ns = self._epochs.pop(second_of_week), self._biases_ns.pop(second_of_week)
            _keep(self._clock_ns, epoch.second, 1e9 * epoch.fraction_s + bias_ns)
            self._record(epoch)

    def _record(self, epoch: Epoch) -> None:
        with suppress(ConflictError):  # of two epochs with one date, the first stands
            self.recording.add(epoch)

    def _is_due(self, period: Period) -> bool:
        past_s = self._now - period.start - TRACK_S
        if not self._counted or not 0 <= past_s <= self._wait_s:
            return past_s >= 0 or past_s < -2 * TRACK_S  # its time may have been set back
        newest = self._seconds_of([self._readings[-1]] if self._readings else [])
        return any(second >= period.slots[-1] for second in newest)

    def _end(self, period: Period) -> Ended:
        """The period in which listening began has no problem but that."""
        self._open.remove(period)
        self._done.append(period)
        tracks, problems = dict[Signal, list[Made]](), []
        try:
            ties_ns = self._tie(period) if self._counted else None
        except TieError as error:
            problems.append(str(error))
        else:
            for signal in map(self.recording.signal, self._signals):
                outcome = make_tracks(self.recording, [period], signal, self._station, ties_ns)
                if not outcome.tracks:
                    problems.append(f"it gave no {signal.name} track: {outcome.why_none(signal)}")
                elif not self._counted and (faults := clock_faults(outcome.tracks)):
                    problems += faults.values()
                else:
                    tracks[signal] = outcome.tracks
                    problems += filter(None, [stand_in(signal, self._station)])
        missed = period.slots[0] < slot_of(self._since) <= period.slots[-1]
        return Ended(period, tracks, [] if missed else list(dict.fromkeys(problems)))

    def _tie(self, period: Period) -> dict[int, float]:
        first, last = period.start - LONGEST_INTERVAL_S, period.start + TRACK_S + LONGEST_INTERVAL_S
        dated = list(zip(self._seconds_of(self._readings), self._readings, strict=True))
        self._readings.clear()
        self._readings += (each for second, each in dated if second >= period.start + TRACK_S)
        near = [(second, each.interval_ns) for second, each in dated if first <= second <= last]
        epochs = self.recording.epochs
        seconds = {slot: epochs[slot].second for slot in period.slots if slot in epochs}
        if not seconds:
            raise TieError("it gave no observation together with its own clock's offset")
        offsets_ns = lab_minus_gps_ns(near, self._pulses, list(seconds.values())).tolist()
        if any(map(math.isnan, offsets_ns)):
            raise TieError("the counter's readings of its locked pulse have a gap of minutes")
        ties_ns = {
            slot: offset_ns - self._clock_ns[second]
            for (slot, second), offset_ns in zip(seconds.items(), offsets_ns, strict=True)
            if second in self._clock_ns
        }
        self._ties_ns = {s: ns for s, ns in self._ties_ns.items() if s in epochs} | ties_ns
        return ties_ns

    def _seconds_of(self, readings: Iterable[Counted]) -> list[int]:
        """Unless logged, by the epoch that came last before each: the host's date may be wrong."""
        if self._logged:
            leap_s = self.recording.leap_s
            return [second_of_instant(r.time_ns + _LOGGED_EARLY_NS, leap_s) for r in readings]
        arrivals, seconds = sorted(self._arrivals), []
        for each in readings:
            at_ns, second = arrivals[max(0, bisect_right(arrivals, (each.time_ns, 2**63)) - 1)]
            seconds.append(second + round((each.time_ns - at_ns) / 1e9 + _MESSAGES_LATER_S))
        return seconds

    def survey(self) -> Survey | None:
        """Of the last day."""
        if len(self._done) < _PERIODS_TO_SURVEY:
            return None
        ties_ns = self._ties_ns if self._counted else None
        return survey(self.recording, list(self._done), self._station, ties_ns)


def _keep(newest: dict[int, _T], key: int, value: _T, most: int = _SECONDS_KEPT) -> None:
    newest[key] = value
    if len(newest) > most:
        del newest[next(iter(newest))]
