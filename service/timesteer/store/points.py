"""Raw readings and tracks in one form, for plots: arrays of points, from database and archive."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, ColumnElement, Connection, Select, Table, select

from timesteer.formats.dates import FIRST_MJD
from timesteer.instants import day_of, instant_of
from timesteer.printable import first_of
from timesteer.store import archives, bulk, imports, readings
from timesteer.store.archive_files import SeriesArchive
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.store.tables import readings as readings_table
from timesteer.store.tables import tracks
from timesteer.units import NS_PER_DAY

Points: TypeAlias = NDArray[np.void]
REFSYS = "refsys_ns"  # a receiver's one quantity, as the records of imports name it too
# Outlines are stored in these layouts, so a change needs a migration that empties them.
# A point's count is of itself, and of those that were left out just before it.
_READING = [("time_ns", "<i8"), ("value", "<f8"), ("count", "<u4")]
_TRACK = [*_READING, ("satellite", "S3"), ("signal", "S3"), ("elevation_deg", "<f4")]
_ROWS_FETCHED, _FETCHES_IN_A_BATCH = 5000, 10


class Subject(NamedTuple):
    """What one page plots: a series of readings, or the tracks of a receiver."""

    source: str
    quantity: str

    @property
    def key(self) -> SeriesKey | None:
        """None for tracks."""
        return None if self.quantity == REFSYS else SeriesKey(self.source, Quantity(self.quantity))

    @property
    def layout(self) -> np.dtype[np.void]:
        return np.dtype(_READING if self.key else _TRACK)


class RawPoints:
    """Those of one subject. Excluded ones too. Both ends of a span are included."""

    def __init__(self, connection: Connection, folder: Path, subject: Subject) -> None:
        self._connection, self._folder, self._subject = connection, folder, subject
        self._key, self._problems = subject.key, list[str]()
        self.faults: dict[int, str] = {}  # by MJD, what the archive lacks of the spans so far
        # The archive is looked at after the database, so that what moves there is not missed.
        self._until_ns = archives.until_ns(connection)
        self._archive = self._key and SeriesArchive(folder, self._key, self._problems)
        self._unlisted = self._problems[:1]
        self._days = sorted(self._archive.files) if self._archive else []

    def batches(self, start_ns: int, end_ns: int) -> Iterator[Points]:
        """In order of time, and of value within an instant. None is empty, or very long."""
        if self._key:
            gone = archives.missing(self._connection, self._folder, self._key, start_ns, end_ns)
            self.faults |= {d: f"{path} cannot be found in the archive." for d, path in gone}
        for problem in self._unlisted:
            days = range(day_of(start_ns), day_of(min(end_ns, self._until_ns - 1)) + 1)
            self.faults |= dict.fromkeys(days, problem)
        for day in [each for each in self._days if day_of(start_ns) <= each <= day_of(end_ns)]:
            span = max(start_ns, instant_of(day)), min(end_ns, instant_of(day + 1) - 1)
            yield from self._stored(start_ns, span[0] - 1)
            if len(found := _in_order(joined([*self._archived(*span), *self._stored(*span)]))):
                plain = found[["time_ns", "value"]]
                yield found[np.r_[True, plain[1:] != plain[:-1]]]  # a reading may be in both
            start_ns = span[1] + 1
        yield from self._stored(start_ns, end_ns)

    def extent_ns(self) -> tuple[int, int] | None:
        """Of the whole record. Of an archived end only the day is known."""
        ends = _ends_ns(self._connection, self._subject)
        if self._days:
            ends += [instant_of(self._days[0]), instant_of(self._days[-1] + 1) - 1]
        return (min(ends), max(ends)) if ends else None

    def _stored(self, start_ns: int, end_ns: int) -> Iterator[Points]:
        if start_ns > end_ns:
            return
        query, time_ns = _query(self._subject)
        query = query.where(time_ns.between(start_ns, end_ns)).order_by(time_ns)
        fetched = map(self._of_rows, bulk.fetch(self._connection, query, _ROWS_FETCHED))
        while parts := list(islice(fetched, _FETCHES_IN_A_BATCH)):
            if len(batch := _in_order(joined(parts))):
                yield batch

    def _archived(self, start_ns: int, end_ns: int) -> list[Points]:
        """Of one day."""
        assert self._archive
        known, day = len(self._problems), day_of(start_ns)
        found = [self._of_rows(each) for each in self._archive.arrays(day)]
        if problems := self._problems[known:]:
            self.faults[day] = first_of(problems)
        return [each[(each["time_ns"] >= start_ns) & (each["time_ns"] <= end_ns)] for each in found]

    def _of_rows(self, rows: Sequence[tuple[Any, ...]] | NDArray[np.void]) -> Points:
        layout = self._subject.layout
        given = [field for field in layout.descr if field[0] != "count"]
        found = np.ones(len(rows), layout)
        found[[field[0] for field in given]] = np.array(rows, given)
        return found


def _query(subject: Subject) -> tuple[Select[Any], ColumnElement[int]]:
    """With its column of instants."""
    if key := subject.key:
        table = readings_table
        query = select(*table.c["time_ns", "value"]).where(table.c.series_id == readings.SERIES_ID)
        query = query.params(readings.is_series(key))
    else:
        table = tracks
        query = select(*table.c["start_ns", REFSYS, "satellite", "signal", "elevation_deg"])
        query = query.where(table.c.receiver == subject.source, table.c.refsys_ns.is_not(None))
    return query.where(imports.counts(table)), query.selected_columns[0]


def _ends_ns(connection: Connection, subject: Subject) -> list[int]:
    """The first and the last instant in the database, if there are any."""
    query, time_ns = _query(subject)
    ends = (query.order_by(order).limit(1) for order in (time_ns, time_ns.desc()))
    return [at for each in ends for at in connection.scalars(each)]


def _in_order(points: Points) -> Points:
    points = points[np.isfinite(points["value"])]
    if (np.diff(points["time_ns"]) > 0).all():
        return points
    return points[np.lexsort((points["value"], points["time_ns"]))]


def joined(parts: Sequence[Points]) -> Points:
    """As bytes, since numpy would copy them field by field."""
    return np.frombuffer(b"".join(each.tobytes() for each in parts), parts[0].dtype)


def traces(points: Points) -> list[NDArray[np.int64]]:
    """The indices of each curve. Tracks have one for each system and signal."""
    if "signal" not in (points.dtype.names or ()):
        return [np.arange(len(points))] if len(points) else []
    names = np.empty(len(points), [("system", "S1"), ("signal", "S3")])
    names["system"], names["signal"] = points["satellite"], points["signal"]
    codes = names.view(">u4")
    return [np.flatnonzero(codes == code) for code in np.unique(codes)]


def stored_days(connection: Connection) -> set[tuple[Subject, int]]:
    """Every MJD from each subject's first row to its last."""
    found = set[tuple[Subject, int]]()
    receivers = connection.scalars(select(tracks.c.receiver).distinct()).all()
    keys = readings.series_ids(connection)
    for subject in [*(Subject(*key) for key in keys), *(Subject(r, REFSYS) for r in receivers)]:
        if ends := _ends_ns(connection, subject):
            found.update((subject, day) for day in range(day_of(ends[0]), day_of(ends[1]) + 1))
    return found


def days_added(connection: Connection, table: Table, after_id: int) -> set[tuple[Subject, int]]:
    """The MJDs of the readings or tracks with later ids."""
    whose, time_ns = table.c[
        ("receiver", "start_ns") if table is tracks else ("series_id", "time_ns")
    ]
    since_ns = (time_ns - instant_of(FIRST_MJD)).cast(BigInteger)  # SQL rounds towards zero
    query = select(whose, since_ns // NS_PER_DAY + FIRST_MJD).distinct()
    among = table.c.id.between(after_id + 1, 2**62)  # with two ends, every planner takes the index
    rows = connection.execute(query.where(among, imports.counts(table))).all()
    keys = {number: Subject(*key) for key, number in readings.series_ids(connection).items()}
    return {(keys.get(name) or Subject(name, REFSYS), day) for name, day in rows}
