"""Finding what is no noise in a record: wraps, marks for gaps, outliers and jumps.

All is judged by the changes from one sample to the next, less their usual slope, against a robust
measure of their spread.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from timesteer.metrology.arrays import Flags, Floats

Times: TypeAlias = NDArray[np.signedinteger[Any]]
Found: TypeAlias = tuple[NDArray[np.intp], Floats]  # samples, and by how much each is off
_SAMPLED, _PIECE = 5000, 2**16
_LONGEST_OUTLIER, _AROUND = 5, 20  # samples
_SIGMAS, _ROUND = 8, (1, 2, 2.5, 4, 5, 10)


class Trend(NamedTuple):
    step: float  # the usual one between times
    slope: float  # per step
    limit: float  # beyond which a change over one step is no noise


def _trend_of(times: Times, values: Floats, resolution: float) -> Trend | None:
    """None if the record is too short to tell."""
    if len(values) < 5:
        return None
    at = np.arange(0, len(values) - 1, len(values) // _SAMPLED + 1 | 1)
    step = float(np.median(times[at + 1] - times[at])) or 1.0
    steps, changes = (times[at + 1] - times[at]) / step, values[at + 1] - values[at]
    slope = float(np.median(changes[steps > 0] / steps[steps > 0])) if steps.any() else 0.0
    sigma = 1.48 * float(np.median(np.abs(changes - slope * steps) / np.sqrt(np.maximum(steps, 1))))
    rounding = 1e-15 * float(np.abs(values[at]).max())
    floor = max(resolution, rounding)
    return Trend(step, slope, _SIGMAS * (1 if len(at) > 20 else 3) * max(sigma, floor))


def _quantum(values: Floats) -> float:
    """Of a record that mostly stands still, and else moves by one step of its counter."""
    changes = np.abs(np.diff(values[:_SAMPLED]))
    moves = changes[changes > 0]
    stands = 3 < len(moves) < len(changes) / 2
    return float(moves.min()) if stands and np.count_nonzero(moves < 1.1 * moves.min()) > 3 else 0.0


def _jumps(times: Times, values: Floats, trend: Trend) -> Found:
    """The samples that a jump leads to, and the size of each."""
    places, sizes = [], []
    for start in range(0, len(values), _PIECE):
        piece = slice(start, start + _PIECE + 1)
        steps = np.diff(times[piece]) / trend.step
        changes = np.diff(values[piece]) - trend.slope * steps
        found = np.flatnonzero(np.abs(changes) > trend.limit * np.maximum(steps, 1))
        if len(found) and len(changes) > 2 * _AROUND:  # a record may be noisier in some years
            around = changes[
                np.clip(found, _AROUND, len(changes) - _AROUND - 1)[:, None]
                + np.arange(-_AROUND, _AROUND + 1)
            ]
            usual = np.median(around, axis=1)
            sigma = 1.48 * np.median(np.abs(around - usual[:, None]), axis=1)
            found = found[np.abs(changes[found] - usual) > _SIGMAS * sigma]
        places.append(found + start + 1)
        sizes.append(changes[found])
    return np.concatenate(places), np.concatenate(sizes)


class Record:
    """The values that are known, and their jumps. Results are indexes among all the values."""

    def __init__(
        self, times: Times, values: Floats, resolution: float, but: Flags | None = None
    ) -> None:
        """`resolution` is that of the values as they are written."""
        self._known = ~np.isnan(values) if but is None else ~(np.isnan(values) | but)
        which = slice(None) if self._known.all() else self._known
        self._times, self.values = times[which], values[which]
        self._resolution = max(resolution, _quantum(values))
        self.trend = _trend_of(self._times, self.values, self._resolution)
        self.places, self._sizes = np.zeros(0, np.intp), np.zeros(0)  # among the known values
        if self.trend:
            self.places, self._sizes = _jumps(self._times, self.values, self.trend)

    def _among_all(self, places: NDArray[np.intp]) -> NDArray[np.intp]:
        every = len(self.values) == len(self._known)
        return places if every else np.flatnonzero(self._known)[places]

    def faults(self) -> tuple[Found, Found]:
        """Outliers, which are soon taken back or lie at an end; and jumps that last."""
        places, sizes = self.places, self._sizes
        leaves, returns = np.full((2, len(places)), False)
        leaves[:-1] = returns[1:] = (np.diff(places) <= _LONGEST_OUTLIER) & (
            np.abs(sizes[1:] + sizes[:-1]) < 0.5 * np.abs(sizes[:-1])
        )
        first, last = (places == 1) & ~leaves, (places == len(self.values) - 1) & ~returns
        wild, lasting = (leaves & ~returns) | first | last, ~(leaves | returns | first | last)
        outliers = self._among_all((places - first)[wild]), np.where(first, -sizes, sizes)[wild]
        return outliers, (self._among_all(places[lasting]), sizes[lasting])

    def wrap_period(self, second: float) -> float | None:
        """The period at which the values start again, if they do. `second` is 1 s.

        They then keep between zero and that period, or within half of it from zero.
        """
        if len(self.values) < 2:
            return None
        low, high = float(self.values.min()), float(self.values.max())
        if high - low > 0.99 * second and max(-low, high) < 1.01 * second:
            changes = np.abs(np.diff(self.values)) / second
            if changes.max() > 0.5 and ((changes < 0.01) | (np.abs(changes - 1) < 0.01)).all():
                return second
        # Wraps show as jumps, unless they are so many as to seem the noise.
        if not (self.trend and high > low and (len(self.places) or self.trend.limit > high - low)):
            return None
        decade = 10.0 ** np.floor(np.log10(high - low))
        periods = [float(f"{each * decade:.1e}") for each in _ROUND]
        if len(self._sizes) > 2 and np.ptp(np.sign(self._sizes)) == 0:
            periods.append(float(np.abs(self._sizes).mean()))  # of a signal such as 10.24 MHz
        for period in periods:
            starts, slack = (0, -period / 2, -period), 0.02 * period
            inside = any(
                start - slack <= low and high <= start + period + slack for start in starts
            )
            could = inside and self._runs_on(self.values[:_SAMPLED], period) is not False
            if could and self._runs_on(self.values, period):
                return period
        return None

    def _runs_on(self, values: Floats, period: float) -> bool | None:
        """Whether whole periods make all changes alike. None if they are alike without any."""
        changes = np.diff(values)
        changes /= period
        usual = np.angle(np.exp(2j * np.pi * changes[:_SAMPLED]).sum()) / (2 * np.pi)
        changes -= usual
        wraps = (changes > 0.5) | (changes < -0.5)
        sigma = 1.48 * float(np.median(np.abs(changes[:_SAMPLED] - changes[:_SAMPLED].round())))
        limit = _SIGMAS * max(sigma, self._resolution / period)
        if abs(usual) > 0.4 or limit > 0.3:
            return False
        if not wraps.any():
            return None
        turns = changes[wraps].round()
        offs = changes[wraps] - turns
        # In a drift, a period that is a little wrong leaves each wrap off in the same way.
        bias = abs(float(offs.mean())) * np.sqrt(len(offs)) * (np.ptp(turns) == 0)
        return bool(np.abs(offs).max() <= limit and bias <= 0.6 * limit)

    def stand_ins(self, marked: Flags) -> NDArray[np.intp]:
        """Which of the marked values stand for gaps: those far from the real ones on both sides."""
        times, values, marked = self._times, self.values, marked[self._known]
        # Many of them hide their own jumps.
        if not marked.any() or not (len(self.places) or marked.mean() > 0.1):
            return self.places[:0]
        places, real = np.flatnonzero(marked), np.flatnonzero(~marked)
        if (trend := _trend_of(times[real], values[real], self._resolution)) is None:
            if len(real) < 2:
                return places[:0]
            trend = Trend(
                np.inf, 0.0, 3 * _SIGMAS * max(float(np.ptp(values[real])), self._resolution)
            )
        after, offs = np.searchsorted(real, places), []
        for neighbours in (real[np.maximum(after - 1, 0)], real[np.minimum(after, len(real) - 1)]):
            steps = (times[places] - times[neighbours]) / trend.step
            off = values[places] - values[neighbours] - trend.slope * steps
            plain = values[places] - values[neighbours]  # the slope may have ended
            off = np.where(np.abs(plain) < np.abs(off), plain, off)
            noise = trend.limit * np.sqrt(np.clip(np.abs(steps), 1, 100))
            offs.append(off / (noise + 0.1 * np.abs(trend.slope * steps)))
        return self._among_all(places[(np.minimum(*offs) > 1) | (np.maximum(*offs) < -1)])


def unwrapped(values: Floats, period: float) -> Floats:
    """Moved by whole periods, so that they run on, and begin within half a period of zero."""
    turns = np.cumsum(np.round(np.diff(values, prepend=0) / period))
    return values - turns * period


def alternates(values: Floats) -> int | None:
    """How many series take turns in it, if they plainly do."""
    changes = np.diff(values[:_SAMPLED])
    if len(changes) < 11:
        return None
    spreads = [float(np.median(np.abs(changes[lag:] - changes[:-lag]))) for lag in (1, 2, 3, 4)]
    return next((n for n in (2, 3, 4) if 0 < 30 * spreads[n - 1] < spreads[0]), None)
