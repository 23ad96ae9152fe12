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
_SIGMAS = 8


class Trend(NamedTuple):
    step: float  # the usual one between times
    slope: float  # per step
    limit: float  # beyond which a change over one step is no noise


def trend_of(times: Times, values: Floats, resolution: float) -> Trend | None:
    """None if the record is too short to tell. `resolution` is that of the values as written."""
    if len(values) < 5:
        return None
    at = np.arange(0, len(values) - 1, len(values) // _SAMPLED + 1 | 1)
    step = float(np.median(times[at + 1] - times[at])) or 1.0
    steps, changes = np.maximum((times[at + 1] - times[at]) / step, 1), values[at + 1] - values[at]
    slope = float(np.median(changes / steps))
    sigma = 1.48 * float(np.median(np.abs(changes - slope * steps) / np.sqrt(steps)))
    rounding = 1e-15 * float(np.abs(values[at]).max())
    return Trend(
        step, slope, _SIGMAS * (1 if len(at) > 20 else 3) * max(sigma, resolution, rounding)
    )


def jumps(times: Times, values: Floats, trend: Trend) -> Found:
    """The samples that a jump leads to, and the size of each."""
    places, sizes = [], []
    for start in range(0, len(values), _PIECE):
        piece = slice(start, start + _PIECE + 1)
        steps = np.maximum(np.diff(times[piece]) / trend.step, 1)
        changes = np.diff(values[piece]) - trend.slope * steps
        found = np.flatnonzero(np.abs(changes) > trend.limit * steps)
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


def outliers_and_steps(places: NDArray[np.intp], sizes: Floats, length: int) -> tuple[Found, Found]:
    """Of these jumps. An outlier is one that is soon taken back, or one at either end."""
    leaves, returns = np.full((2, len(places)), False)
    leaves[:-1] = returns[1:] = (np.diff(places) <= _LONGEST_OUTLIER) & (
        np.abs(sizes[1:] + sizes[:-1]) < 0.5 * np.abs(sizes[:-1])
    )
    first, last = (places == 1) & ~leaves, (places == length - 1) & ~returns
    wild, lasting = (leaves & ~returns) | first | last, ~(leaves | returns | first | last)
    return ((places - first)[wild], np.where(first, -sizes, sizes)[wild]), (
        places[lasting],
        sizes[lasting],
    )


def wrap_period(values: Floats, sizes: Floats, trend: Trend) -> float | None:
    """The round period at which values that jump by these sizes start again, if they do.

    They then keep between zero and that period, or within half of it from zero.
    """
    if not len(sizes):
        return None
    largest, low, high = float(np.abs(sizes).max()), float(values.min()), float(values.max())
    period = float(f"{largest:.1e}")
    slack = min(trend.limit, 0.1 * period) + 1e-6 * period
    large = np.abs(sizes[np.abs(sizes) > period / 2])
    if f"{period:.1e}"[:3] not in ("1.0", "2.0", "2.5", "4.0", "5.0"):
        period = float(f"{largest:.0e}")
    whole = np.abs(large - period).max() <= slack and f"{period:e}"[0] in "1245"
    starts = (0, -period / 2, -period)
    inside = any(start - slack <= low and high <= start + period + slack for start in starts)
    return period if whole and inside else None


def unwrapped(values: Floats, period: float) -> Floats:
    """Moved by whole periods, so that they run on, and begin within half a period of zero."""
    turns = np.cumsum(np.round(np.diff(values, prepend=0) / period))
    return values - turns * period


def stand_ins(times: Times, values: Floats, marked: Flags, resolution: float) -> Flags:
    """Which of the marked values stand for gaps: those far from the real ones on both sides."""
    found, places, real = marked.copy(), np.flatnonzero(marked), np.flatnonzero(~marked)
    if (trend := trend_of(times[real], values[real], resolution)) is None:
        return found & False
    after = np.searchsorted(real, places)
    offs = []
    for neighbours in (real[np.maximum(after - 1, 0)], real[np.minimum(after, len(real) - 1)]):
        steps = (times[places] - times[neighbours]) / trend.step
        off = values[places] - values[neighbours] - trend.slope * steps
        # A long run of them must not excuse itself.
        offs.append(
            off
            / (
                trend.limit * np.sqrt(np.clip(np.abs(steps), 1, 100))
                + 0.1 * abs(trend.slope * steps)
            )
        )
    found[places] = (np.minimum(*offs) > 1) | (np.maximum(*offs) < -1)
    return found


def alternates(values: Floats) -> int | None:
    """How many series take turns in it, if they plainly do."""
    changes = np.diff(values[:_SAMPLED])
    if len(changes) < 11:
        return None
    spreads = [float(np.median(np.abs(changes[lag:] - changes[:-lag]))) for lag in (1, 2, 3, 4)]
    return next((n for n in (2, 3, 4) if 0 < 30 * spreads[n - 1] < spreads[0]), None)
