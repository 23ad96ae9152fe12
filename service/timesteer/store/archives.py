"""Raw readings that have left the database for files. Nothing else may delete a reading."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, func, select

from timesteer.instants import day_of
from timesteer.store import import_records, imports
from timesteer.store.database import Turn, insert_row, pieces
from timesteer.store.readings import Row, SeriesKey
from timesteer.store.tables import archives, readings
from timesteer.units import NS_PER_DAY


def until_ns(connection: Connection) -> int:
    """Readings before this instant may have been archived; zero if none have."""
    return connection.scalar(select(func.max(archives.c.until_ns))) or 0


def may_go(below_id: int, now_ns: int) -> ColumnElement[bool]:
    """The archive knows no imports. So what is undone stays out, and what may soon be."""
    lasting = imports.counts(readings) & import_records.archivable(readings, now_ns)
    return (readings.c.id < below_id) & lasting


def oldest_ns(
    connection: Connection, series_id: int, span_ns: tuple[int, int], which: ColumnElement[bool]
) -> int | None:
    """The end of a span is not included."""
    query = _oldest_first(series_id, span_ns, which).with_only_columns(readings.c.time_ns)
    time_ns: int | None = connection.scalar(query.limit(1))
    return time_ns


def first_rows(
    connection: Connection,
    series_id: int,
    span_ns: tuple[int, int],
    which: ColumnElement[bool],
    most: int,
) -> tuple[list[int], list[Row]]:
    """The oldest, with their ids."""
    found = connection.execute(_oldest_first(series_id, span_ns, which).limit(most)).all()
    return [row[0] for row in found], [(row[1], row[2], row[3]) for row in found]


def _oldest_first(
    series_id: int, span_ns: tuple[int, int], which: ColumnElement[bool]
) -> Select[Any]:
    query = select(*readings.c["id", "time_ns", "value", "raw"]).order_by(readings.c.time_ns)
    within = readings.c.time_ns.between(span_ns[0], span_ns[1] - 1)
    return query.where(readings.c.series_id == series_id, within, which)


def files(connection: Connection) -> list[str]:
    """The newest last."""
    return list(connection.scalars(select(archives.c.file).order_by(archives.c.id)))


def note(connection: Connection, end_ns: int, names: Sequence[str]) -> None:
    query = select(archives.c.file).where(archives.c.until_ns == end_ns)
    for name in sorted(set(names) - set(connection.scalars(query))):
        insert_row(connection, archives, until_ns=end_ns, file=name)


def remove(turn: Turn, ids: Sequence[int], end_ns: int, names: Sequence[str]) -> None:
    """These readings, which are before `end_ns`, and are in those files."""
    note(turn(), end_ns, names)
    for piece in pieces(ids):
        turn().execute(readings.delete().where(readings.c.id.in_(piece)))


def days_after(connection: Connection, after_id: int) -> Iterator[tuple[str, str, int]]:
    """The source, quantity and MJD of each file that was recorded with a later id."""
    query = select(*archives.c["file", "until_ns"]).where(archives.c.id > after_id)
    for name, end_ns in connection.execute(query).all():
        source, quantity, _ = name.split("/")
        yield source, quantity, day_of(end_ns - 1)


def missing(
    connection: Connection, folder: Path, key: SeriesKey, start_ns: int, end_ns: int
) -> list[tuple[int, Path]]:
    """The files of this span that were written and are no longer there, each with its MJD."""
    query = select(*archives.c["until_ns", "file"]).where(
        archives.c.file.startswith(f"{key.source}/{key.quantity}/", autoescape=True),
        archives.c.until_ns > start_ns,
        archives.c.until_ns - NS_PER_DAY <= end_ns,
    )
    rows = connection.execute(query.order_by(archives.c.until_ns))
    paths = ((day_of(until - 1), folder / name) for until, name in rows)
    return [(day, path) for day, path in paths if not os.access(path, os.F_OK)]


def missing_text(
    connection: Connection, folder: Path, key: SeriesKey, start_ns: int, end_ns: int
) -> str | None:
    """A warning, if files of this span that were written are no longer in the archive."""
    if gone := missing(connection, folder, key, start_ns, end_ns):
        more = f", and {len(gone) - 1} later files," * (len(gone) > 1)
        return f"{gone[0][1]}{more} cannot be found in the archive."
    return None
