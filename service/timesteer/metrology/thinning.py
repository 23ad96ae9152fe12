"""Choosing the few points of a long record that a plot needs, so that no spike or gap is lost.

Instants ascend, and there is at least one. A *bucket* is a span of a given width, counted from
1970, so that moving the view does not change which points are chosen.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from timesteer.metrology.arrays import Floats
from timesteer.units import NS_PER_DAY

Integers: TypeAlias = NDArray[np.int64]
MOST_CORNERS = 16  # on each side of a hull, beyond which it is not refined. Noise gives about 7.
_GAP_SPACINGS, _NEIGHBOURS = 2.5, 5


class Line(NamedTuple):
    time_ns: int
    value: float  # at that instant
    slope_per_day: float

    def at(self, times_ns: Integers) -> Floats:
        return self.value + self.slope_per_day * ((times_ns - self.time_ns) / NS_PER_DAY)


def extremes(times_ns: Integers, values: Floats, width_ns: int) -> Integers:
    """The indices of the least and the greatest value of each bucket."""
    starts = _starts(times_ns // width_ns)
    return np.union1d(_greatest(values, starts), _greatest(-values, starts))


def outline(times_ns: Integers, values: Floats, width_ns: int) -> Integers:
    """The indices of the corners of each bucket's convex hull, and of the ends of its longest gap.

    Whatever line is later taken from the values, a bucket's extremes are among those corners. Its
    plain extremes would not do: on a slope they are its ends, and hide a spike between them.
    Values of one instant must ascend.
    """
    starts = _starts(times_ns // width_ns)
    lasts = np.r_[starts[1:], len(values)] - 1
    silences = np.diff(times_ns, prepend=times_ns[0])
    silences[starts] = 0
    longest = _greatest(silences, starts)
    usual = (times_ns[lasts] - times_ns[starts]) / np.maximum(lasts - starts, 1)
    longest = longest[silences[longest] > _GAP_SPACINGS * usual]
    x = (times_ns - times_ns[0]).astype(np.float64)
    sides = [_upper_hulls(x, y, starts, lasts) for y in (values, -values)]
    return np.unique(np.concatenate([*sides, longest - 1, longest]))


def _upper_hulls(x: Floats, y: Floats, starts: Integers, lasts: Integers) -> Integers:
    """Quickhull, in all buckets at once: the point farthest above an edge is a corner."""
    is_corner = np.zeros(len(y), dtype=bool)
    is_corner[np.r_[starts, lasts, _greatest(y, starts)]] = True
    bucket, rest = np.repeat(np.arange(len(starts)), lasts - starts + 1), np.flatnonzero(~is_corner)
    while True:
        corners = np.flatnonzero(is_corner)
        edge = np.searchsorted(corners, rest)
        a, b = corners[edge - 1], corners[edge]
        height = (y[rest] - y[a]) * (x[b] - x[a]) - (y[b] - y[a]) * (x[rest] - x[a])
        has_room = np.bincount(bucket[corners]) < MOST_CORNERS
        if not (above := (height > 0) & has_room[bucket[rest]]).any():
            return corners
        rest = rest[above]
        is_corner[rest[_greatest(height[above], _starts(edge[above]))]] = True
        rest = rest[~is_corner[rest]]


def gaps(times_ns: Integers, counts: Integers, shortest_ns: int) -> Integers:
    """The indices of the points after which the record is silent for unusually long.

    Each point stands for `counts` of the record: itself, and those left out just before it.
    What is usual is judged on either side, since a record may change its pace.
    """
    steps = np.flatnonzero(np.diff(times_ns))
    lengths, among = times_ns[steps + 1] - times_ns[steps], counts[steps + 1]
    doubted = np.flatnonzero((among == 1) & (lengths > shortest_ns))
    if not len(doubted):
        return doubted
    spacings = np.pad(lengths / among, _NEIGHBOURS, mode="reflect")
    sides = sliding_window_view(spacings, _NEIGHBOURS)
    before, after = (np.median(sides[doubted + n], axis=1) for n in (0, _NEIGHBOURS + 1))
    return steps[doubted[lengths[doubted] > _GAP_SPACINGS * np.maximum(before, after)]]


def trend(times_ns: Integers, values: Floats) -> Line:
    """From medians, so that neither spikes nor a step tilt it."""
    lag = max(1, len(values) // 4)
    days, rises = (times_ns[lag:] - times_ns[:-lag]) / NS_PER_DAY, values[lag:] - values[:-lag]
    slope = float(np.median(rises[days > 0] / days[days > 0])) if days.any() else 0.0
    through_zero = Line(int(times_ns[0]), 0.0, slope)
    return through_zero._replace(value=float(np.median(values - through_zero.at(times_ns))))


def _starts(groups: Integers) -> Integers:
    return np.flatnonzero(np.r_[True, groups[1:] != groups[:-1]])


def _greatest(values: Floats | Integers, starts: Integers) -> Integers:
    """The index of the first greatest value of each group."""
    tops = np.repeat(np.maximum.reduceat(values, starts), np.diff(starts, append=len(values)))
    found = np.flatnonzero(values == tops)
    return found[np.searchsorted(found, starts)]
