"""Values of UTC - UTC(lab), by reference."""

from collections.abc import Mapping

from sqlalchemy import Connection, bindparam, func, select

from timesteer.store.exclusions import not_excluded
from timesteer.store.tables import reference_values as table

_OF_REFERENCE = table.c.reference == bindparam("reference")
_IN_SPAN = table.c.time_ns.between(bindparam("start_ns"), bindparam("end_ns"))
_USABLE = not_excluded(bindparam("reference"), table.c.time_ns)
_HISTORY = (
    select(*table.c["time_ns", "offset_ns", "origin"])
    .where(_OF_REFERENCE, _IN_SPAN)
    .order_by(table.c.id)
)
_VALUES = (
    select(*table.c["time_ns", "offset_ns"])
    .where(_OF_REFERENCE, table.c.time_ns >= bindparam("start_ns"), _USABLE)
    .order_by(table.c.time_ns, table.c.id)
)
_NEWEST = (
    select(table.c.time_ns).where(_OF_REFERENCE, _USABLE).order_by(table.c.time_ns.desc()).limit(1)
)
_LAST_ID = select(func.coalesce(func.max(table.c.id), 0))


def append(
    connection: Connection, reference: str, values: Mapping[int, float], origin: str, now_ns: int
) -> list[int]:
    """Store what is new or revised, and return the instants that were revised.

    What an origin has said before is not news, so reading an old file again undoes no revision.
    """
    if not values:
        return []
    span = {"reference": reference, "start_ns": min(values), "end_ns": max(values)}
    history = connection.execute(_HISTORY, span).all()
    newest = {time_ns: offset_ns for time_ns, offset_ns, _ in history}
    said = {time_ns: offset_ns for time_ns, offset_ns, source in history if source == origin}
    news = {at: value for at, value in values.items() if value != said.get(at)}
    shared = {"reference": reference, "origin": origin, "received_ns": now_ns}
    if news:
        rows = [{"time_ns": at, "offset_ns": value, **shared} for at, value in news.items()]
        connection.execute(table.insert(), rows)
    return [at for at, value in news.items() if newest.get(at, value) != value]


def since(connection: Connection, reference: str, start_ns: int) -> dict[int, float]:
    """The newest revision of each value that is not excluded, in order of time."""
    rows = connection.execute(_VALUES, {"reference": reference, "start_ns": start_ns}).all()
    return {row[0]: row[1] for row in rows}


def newest_ns(connection: Connection, reference: str) -> int | None:
    time_ns: int | None = connection.scalar(_NEWEST, {"reference": reference})
    return time_ns


def last_id(connection: Connection) -> int:
    return int(connection.execute(_LAST_ID).scalar_one())
