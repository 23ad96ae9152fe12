"""The few points of each day from which a long span of readings or tracks is plotted.

An outline is only a shortcut. A day that has none, or that has changed since the mark of the job
that draws them, is read from the raw rows.
"""

from collections.abc import Collection, Iterable, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, func, select

from timesteer.instants import day_of
from timesteer.metrology import thinning
from timesteer.store import archives, import_records, imports, points, progress, tables
from timesteer.store.database import upsert
from timesteer.store.import_records import Kind
from timesteer.store.points import Points, Subject
from timesteer.store.tables import outlines, readings, tracks
from timesteer.units import NS_PER_HOUR

BUCKET_NS = NS_PER_HOUR // 2
_MARK = "outlines"
_FOLLOWED = (readings, tracks, tables.undone_imports, tables.archives)
_LAST_IDS = select(*(select(func.max(each.c.id)).scalar_subquery() for each in _FOLLOWED))


class Mark(NamedTuple):
    """The last id of each kind of change."""

    reading: int = 0
    track: int = 0
    undo: int = 0
    archive: int = 0  # after a restore, a file may bring readings that the database never had


def outline_of(raw: Points) -> Points:
    """Of a batch of raw points. Each trace keeps its order, and its count."""
    kept = []
    for trace in (raw[each] for each in points.traces(raw)):
        chosen = thinning.outline(trace["time_ns"], trace["value"], BUCKET_NS)
        kept.append(trace[chosen])
        kept[-1]["count"] = np.diff(chosen, prepend=-1)
    return points.joined(kept)


def mark(connection: Connection) -> Mark | None:
    """None until the first outlines are due."""
    stored = progress.mark(connection, _MARK)
    return Mark(*stored) if stored else None


def set_mark(connection: Connection, done: Mark) -> None:
    progress.set_mark(connection, _MARK, done)


def settled(connection: Connection) -> Mark:
    """So far may the mark go."""
    last = Mark(*(id_ or 0 for id_ in connection.execute(_LAST_IDS).one()))
    if imports.unfinished(connection) is None:
        return last
    reading, track = (imports.settled_id(connection, table) for table in (readings, tracks))
    return last._replace(reading=reading, track=track)


def changed_days(connection: Connection, done: Mark | None) -> set[tuple[Subject, int]]:
    """Those whose outline, if there is one, may be out of date."""
    archived = archives.days_after(connection, done.archive if done else 0)
    found = {(Subject(source, quantity), day) for source, quantity, day in archived}
    if done is None:
        return found | points.stored_days(connection)
    for table, after_id in ((readings, done.reading), (tracks, done.track)):
        found |= points.days_added(connection, table, after_id)
    return found | {
        (Subject(part.source, part.quantity), day)
        for record in import_records.undone(connection, done.undo)
        for part in record.parts_of(Kind.READINGS, Kind.TRACKS)
        if (span := part.added_span_ns)
        for day in range(day_of(span[0]), day_of(span[1]) + 1)
    }


def current(connection: Connection, subject: Subject, first: int, last: int) -> dict[int, Points]:
    """By MJD, the outlines of these days that are up to date."""
    query = select(*outlines.c["mjd", "points"]).filter_by(**subject._asdict())
    if not (rows := connection.execute(query.where(outlines.c.mjd.between(first, last))).all()):
        return {}
    changed, layout = changed_days(connection, mark(connection)), subject.layout
    return {day: np.frombuffer(data, layout) for day, data in rows if (subject, day) not in changed}


def store(connection: Connection, subject: Subject, days: Mapping[int, Points]) -> None:
    rows = [{**subject._asdict(), "mjd": d, "points": each.tobytes()} for d, each in days.items()]
    upsert(connection, outlines, rows)


def forget(connection: Connection, subject: Subject, days: Collection[int]) -> None:
    query = outlines.delete().filter_by(**subject._asdict())
    connection.execute(query.where(outlines.c.mjd.in_(days)))


def runs(days: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each row of days, in order."""
    rows = groupby(enumerate(sorted(days)), lambda each: each[1] - each[0])
    return [(row[0][1], row[-1][1]) for row in (list(each) for _, each in rows)]
