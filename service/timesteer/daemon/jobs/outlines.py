"""Keep an outline of each past day of readings and tracks, so that a long span is plotted quickly.

The outline of a day that has changed is removed, and the day is *due* until it has a new one.
"""

from collections import defaultdict
from typing import TypeAlias

import numpy as np
from sqlalchemy import Connection

from timesteer.instants import UNIX_EPOCH_MJD, day_of, instant_of
from timesteer.laboratory.context import Context
from timesteer.store import outlines, points, progress
from timesteer.store.database import pieces
from timesteer.store.outlines import Mark
from timesteer.store.points import Points, RawPoints, Subject
from timesteer.units import NS_PER_DAY

Due: TypeAlias = defaultdict[Subject, set[int]]
_DUE_MARK = "outlines due"
_FEWEST_ROWS = 10_000  # fewer new ones can wait, since a page reads them in a moment
_ROWS_IN_A_RUN = 8_000_000  # so that a backlog does not keep a decision waiting
_DAYS_AT_ONCE = 20


def run(context: Context) -> None:
    due, rows = _take_in_changes(context), 0
    for subject, first, last in _newest_first(due, day_of(context.time.now_ns())):
        with context.database.read() as connection:
            raw = RawPoints(connection, context.config.database.archive, subject)
            drawn = _outlines_by_day(raw, first, last)
        # A day stays due while the archive lacks part of it, and its page says so meanwhile.
        if whole := set(range(first, last + 1)) - raw.faults.keys():
            due[subject] -= whole
            with context.database.write(last_in_line=True) as connection:
                outlines.store(connection, subject, {d: drawn[d] for d in whole & drawn.keys()})
                _keep(connection, due)
            rows += sum(int(each["count"].sum()) for each in drawn.values())
        if rows >= _ROWS_IN_A_RUN:
            return


def _take_in_changes(context: Context) -> Due:
    due: Due = defaultdict(set)
    with context.database.read() as connection:
        for source, quantity, first, last in progress.mark(connection, _DUE_MARK) or ():
            due[Subject(source, quantity)].update(range(first, last + 1))
        done, now = outlines.mark(connection), outlines.settled(connection)
        if not _is_worth_a_look(done, now):
            return due
        changed: Due = defaultdict(set)
        for subject, day in outlines.changed_days(connection, done):
            changed[subject].add(day)
    with context.database.turns() as turn:
        for subject, days in changed.items():
            due[subject] |= days
            for piece in pieces(sorted(days) if done else [], 10 * _DAYS_AT_ONCE):
                outlines.forget(turn(), subject, piece)
        _keep(connection := turn(), due)
        outlines.set_mark(connection, now)
    return due


def _is_worth_a_look(done: Mark | None, now: Mark) -> bool:
    """A file of the archive may hold many rows, and an undo takes any number out."""
    new = Mark(*(id_ - old for id_, old in zip(now, done or Mark(), strict=True)))
    return new.reading + new.track >= _FEWEST_ROWS or bool(new.archive or (done and new.undo))


def _keep(connection: Connection, due: Due) -> None:
    rows = [[*subject, *each] for subject, days in due.items() for each in outlines.runs(days)]
    progress.set_mark(connection, _DUE_MARK, rows)


def _newest_first(due: Due, today: int) -> list[tuple[Subject, int, int]]:
    """Spans of a few days. Today's outline would be out of date at once."""
    spans = [
        (subject, max(first, end - _DAYS_AT_ONCE + 1), end)
        for subject, days in due.items()
        for first, last in outlines.runs(days - {today})
        for end in range(last, first - 1, -_DAYS_AT_ONCE)
    ]
    return sorted(spans, key=lambda span: -span[2])


def _outlines_by_day(raw: RawPoints, first: int, last: int) -> dict[int, Points]:
    batches = raw.batches(instant_of(first), instant_of(last + 1) - 1)
    if not (parts := [outlines.outline_of(batch) for batch in batches]):
        return {}
    found = points.joined(parts)
    days = found["time_ns"] // NS_PER_DAY + UNIX_EPOCH_MJD
    return {int(day): found[days == day] for day in np.unique(days)}
