"""Spans that an operator has marked as bad. The data themselves stay as they are."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, exists, select

from timesteer.store.database import insert_row
from timesteer.store.tables import exclusions

_undoing = exclusions.alias("undoing")
_IN_FORCE = exclusions.c.undoes_id.is_(None) & ~exists().where(
    _undoing.c.undoes_id == exclusions.c.id
)
_COLUMNS = select(*exclusions.c["id", "source", "start_ns", "end_ns"]).order_by(exclusions.c.id)


class Exclusion(NamedTuple):
    id: int
    source: str
    start_ns: int
    end_ns: int  # included


def not_excluded(source: ColumnElement[str], time_ns: ColumnElement[int]) -> ColumnElement[bool]:
    """A condition for queries on measurements."""
    covers = time_ns.between(exclusions.c.start_ns, exclusions.c.end_ns)
    return ~exists().where(exclusions.c.source == source, covers, _IN_FORCE)


def not_touched(
    source: ColumnElement[str], start_ns: ColumnElement[int], end_ns: ColumnElement[int]
) -> ColumnElement[bool]:
    """As `not_excluded`, of a measurement that lasts. It may lie next to a span."""
    reaches = (exclusions.c.end_ns > start_ns) | (exclusions.c.start_ns == start_ns)
    overlaps = reaches & (exclusions.c.start_ns < end_ns)
    return ~exists().where(exclusions.c.source == source, overlaps, _IN_FORCE)


def covered(connection: Connection, source: str, times_ns: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which of these ascending instants are excluded."""
    found = np.full(len(times_ns), False)
    for each in in_force(connection):
        if each.source == source:
            first = np.searchsorted(times_ns, each.start_ns)
            found[first : np.searchsorted(times_ns, each.end_ns, "right")] = True
    return found


def add(connection: Connection, source: str, start_ns: int, end_ns: int) -> int:
    return insert_row(connection, exclusions, source=source, start_ns=start_ns, end_ns=end_ns)


def undo(connection: Connection, exclusion: Exclusion) -> None:
    values = exclusion._asdict()
    insert_row(connection, exclusions, undoes_id=values.pop("id"), **values)


def in_force(connection: Connection) -> list[Exclusion]:
    return [Exclusion(*row) for row in connection.execute(_COLUMNS.where(_IN_FORCE))]


def recorded_after(connection: Connection, last_id: int) -> list[Exclusion]:
    """Exclusions and undoings alike: either changes what is derived from its span."""
    rows = connection.execute(_COLUMNS.where(exclusions.c.id > last_id))
    return [Exclusion(*row) for row in rows]
