"""Dated rows in order: repeats merged, and placeholders left out."""

import numpy as np

from timesteer.formats.shapes import Integers
from timesteer.formats.table.rows import Rows
from timesteer.instants import day_of, mjd_text
from timesteer.units import NS_PER_DAY, NS_PER_HOUR

# A logger that does not know the date begins at 1970-01-01, 1980-01-06 or 2000-01-01.
_EPOCHS, _FAR_NS = (40_587, 44_244, 51_544), 1000 * NS_PER_DAY
_FAR_STEPS, _MOST_PLACEHOLDERS = 30, 2


def past_midnight(time_ns: Integers) -> None:
    """Times of day that start again belong to the next day. A late line may be of the last."""
    steps = np.diff(time_ns)
    days: Integers = np.cumsum(steps < -12 * NS_PER_HOUR) - np.cumsum(steps > 23 * NS_PER_HOUR)
    time_ns[1:] += NS_PER_DAY * (days - np.minimum.accumulate(np.minimum(days, 0)))


def put_in_order(rows: Rows) -> None:
    if not (rows.time_ns[1:] > rows.time_ns[:-1]).all():
        if not (rows.time_ns[1:] >= rows.time_ns[:-1]).all():
            rows.keep(np.argsort(rows.time_ns, kind="stable"))
        _merge_repeats(rows)


def _merge_repeats(rows: Rows) -> None:
    """Rows that disagree on one date are all set aside."""
    first = np.concatenate([[True], rows.time_ns[1:] != rows.time_ns[:-1]])
    involved = np.flatnonzero(~first | np.concatenate([~first[1:], [False]]))
    if not len(involved):
        return
    starts = np.flatnonzero(first[involved])
    leaders, sizes = involved[starts], np.diff(starts, append=len(involved))
    disagree = np.full(len(starts), False)
    for values in rows.values:
        some = values[involved]
        values[leaders] = np.fmin.reduceat(some, starts)
        disagree |= values[leaders] < np.fmax.reduceat(some, starts)
    aside, counts = leaders[disagree], sizes[disagree]

    def why(at: int) -> str:
        lines = ", ".join(map(str, rows.lines[aside[at] :][: min(counts[at], 10)]))
        return (
            f"lines {lines} disagree on MJD {mjd_text(rows.time_ns[aside[at]])}; all are set aside"
        )

    rows.losses.note(rows.lines[aside], why)
    rows.losses.rows += int(counts.sum()) - len(aside)
    rows.repeats += int((sizes[~disagree] - 1).sum())
    first[aside] = False
    rows.keep(first)


def drop_placeholders(rows: Rows, doubts: list[str]) -> None:
    """Rows far from all others: of a logger's first day, or there only to extend a record."""
    if len(rows.lines) and day_of(start_ns := int(rows.time_ns[0])) in _EPOCHS:
        early = rows.time_ns < start_ns + _FAR_NS
        if not early.all() and rows.time_ns[early][-1] < start_ns + NS_PER_DAY:
            rows.drop(early, "its date is a placeholder")
    for side in (1, -1):
        if len(rows.lines) < 4:
            return
        times, values = rows.time_ns[::side], [each[::side] for each in rows.values]
        usual_ns = np.median(np.abs(np.diff(times[:200])))
        for count in range(min(_MOST_PLACEHOLDERS, len(times) - 3), 0, -1):
            gap_ns, span_ns = abs(times[count] - times[count - 1]), abs(times[-1] - times[count])
            if gap_ns < max(_FAR_STEPS * usual_ns, min(span_ns / 2, _FAR_NS / 10), NS_PER_DAY):
                continue
            far = np.full(len(times), False)
            far[::side][:count] = True
            unreal = (
                ((v[:count] == 0) | (v[:count] == v[count]) | np.isnan(v[:count])).all()
                for v in values
            )
            days = f"{gap_ns / NS_PER_DAY:,.0f} days from all others"
            slope = (values[0][-1] - values[0][count]) / span_ns
            on_its_line = abs(values[0][count] - slope * gap_ns) < 0.1 * abs(values[0][count])
            if all(unreal) and not on_its_line:
                rows.drop(far, f"it is a placeholder, {days}")
            elif gap_ns > span_ns:
                doubts.append(
                    f"{rows.losses.name}:{rows.lines[far][0]}: this row is {days}. Is it a "
                    "placeholder, or its date wrong?"
                )
            break
