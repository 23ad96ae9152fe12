"""Raw readings that have left the database for files. Nothing else may delete a reading."""

from collections.abc import Sequence

from sqlalchemy import Connection, func, select

from timesteer.store.database import insert_row
from timesteer.store.tables import archives, readings


def until_ns(connection: Connection) -> int:
    """Readings before this instant may have been archived; zero if none have."""
    return connection.scalar(select(func.max(archives.c.until_ns))) or 0


def oldest_ns(connection: Connection, series_id: int, below_id: int) -> int | None:
    query = select(readings.c.time_ns).where(
        readings.c.series_id == series_id, readings.c.id < below_id
    )
    time_ns: int | None = connection.scalar(query.order_by(readings.c.time_ns).limit(1))
    return time_ns


def before(
    connection: Connection, series_id: int, end_ns: int, below_id: int
) -> Sequence[tuple[int, int, float, float | None]]:
    """Id, instant, value and raw value."""
    query = select(*readings.c["id", "time_ns", "value", "raw"]).where(
        readings.c.series_id == series_id, readings.c.time_ns < end_ns, readings.c.id < below_id
    )
    return [
        (r[0], r[1], r[2], r[3]) for r in connection.execute(query.order_by(readings.c.time_ns))
    ]


def remove(connection: Connection, series_id: int, end_ns: int, below_id: int, file: str) -> None:
    insert_row(connection, archives, until_ns=end_ns, file=file)
    same = readings.c.series_id == series_id, readings.c.time_ns < end_ns, readings.c.id < below_id
    connection.execute(readings.delete().where(*same))
