"""A span of raw readings or tracks, thinned to what a plot can show."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from timesteer.instants import day_of, instant_of
from timesteer.metrology import thinning
from timesteer.metrology.thinning import Line
from timesteer.store import exclusions, outlines, points
from timesteer.store.exclusions import Exclusion
from timesteer.store.points import Points, RawPoints, Subject
from timesteer.units import NS_PER_DAY, NS_PER_SECOND

_MOST_BUCKETS = 1000
_MOST_POINTS = 2 * _MOST_BUCKETS  # of a trace that is shown whole
_MOST_ROWS = 60_000  # that are read for a finer view than the outlines give
# From half an hour on, each is a multiple of an outline's bucket.
_WIDTHS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)


class Curve(NamedTuple):
    points: Points
    total: int  # of the points in the span, before thinning
    gaps_ns: list[tuple[int, int]]  # each from one of the points to the next


class RawView(NamedTuple):
    subject: Subject
    span_ns: tuple[int, int]
    curves: list[Curve]
    bucket_ns: int | None  # None where every point is shown
    line: Line | None  # about which the extremes were chosen
    excluded: list[Exclusion]
    faults: list[str]  # of the archive, one for each day
    extent_ns: tuple[int, int] | None  # of the whole record, where the span is empty


def read_view(
    connection: Connection,
    archive: Path,
    subject: Subject,
    span_ns: tuple[int, int],
    *,
    without_slope: bool,
) -> RawView:
    """Both ends of the span are included."""
    raw, fine_ns = RawPoints(connection, archive, subject), _width_ns(span_ns[1] - span_ns[0])
    found, width_ns = _gather(connection, raw, subject, span_ns, fine_ns)
    traces, line = [found[each] for each in points.traces(found)], None
    if without_slope and traces:
        longest = max(traces, key=len)
        line = thinning.trend(longest["time_ns"], longest["value"])
    curves = [_curve(trace, line, width_ns, fine_ns) for trace in traces]
    return RawView(
        subject,
        span_ns,
        curves,
        width_ns if any(len(each.points) < each.total for each in curves) else None,
        line,
        [
            each
            for each in exclusions.in_force(connection)
            if each.source == subject.source and subject.key
            if each.start_ns <= span_ns[1] and each.end_ns >= span_ns[0]
        ],
        [text for _, text in sorted(raw.faults.items())],
        None if curves else raw.extent_ns(),
    )


def _width_ns(length_ns: int) -> int:
    least_ns = -(-length_ns // _MOST_BUCKETS)
    fitting = (s * NS_PER_SECOND for s in _WIDTHS_S if s * NS_PER_SECOND >= least_ns)
    return next(fitting, -(-least_ns // NS_PER_DAY) * NS_PER_DAY)


def _gather(
    connection: Connection,
    raw: RawPoints,
    subject: Subject,
    span_ns: tuple[int, int],
    width_ns: int,
) -> tuple[Points, int]:
    """Points that include each bucket's extremes, and the width of bucket for which that holds."""
    start_ns, end_ns = span_ns
    whole_days = day_of(start_ns - 1) + 1, day_of(end_ns + 1) - 1
    stored = outlines.current(connection, subject, *whole_days)
    if width_ns < outlines.BUCKET_NS:
        if sum(each["count"].sum() for each in stored.values()) <= _MOST_ROWS:
            return points.joined([np.empty(0, subject.layout), *raw.batches(*span_ns)]), width_ns
        width_ns = outlines.BUCKET_NS
    parts = {day: [each] for day, each in stored.items()}
    others = set(range(day_of(start_ns), day_of(end_ns) + 1)) - stored.keys()
    for first, last in outlines.runs(others):
        span = max(start_ns, instant_of(first)), min(end_ns, instant_of(last + 1) - 1)
        parts[first] = [outlines.outline_of(batch) for batch in raw.batches(*span)]
    in_order = (each for day in sorted(parts) for each in parts[day])
    return points.joined([np.empty(0, subject.layout), *in_order]), width_ns


def _curve(trace: Points, line: Line | None, width_ns: int, shortest_gap_ns: int) -> Curve:
    times_ns, counts = (trace[name].astype(np.int64) for name in ("time_ns", "count"))
    total = int(counts.sum())
    gaps = thinning.gaps(times_ns, counts, shortest_gap_ns if total > _MOST_POINTS else 0)
    if len(trace) > _MOST_POINTS:
        values = trace["value"] - (line.at(times_ns) if line else 0.0)
        chosen = thinning.extremes(times_ns, values, width_ns)
        trace = trace[np.unique(np.r_[0, chosen, gaps, gaps + 1, len(trace) - 1])]
    ends = zip(times_ns[gaps].tolist(), times_ns[gaps + 1].tolist(), strict=True)
    return Curve(trace, total, list(ends))
