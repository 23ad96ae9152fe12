"""A reference's values as arrays, for links that give hundreds a day.

Their table is only appended to. So what has been read is kept, and only later rows are fetched,
until an undo makes some of them cease to count.
"""

from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, Engine, select

from timesteer.metrology.arrays import Flags, Floats
from timesteer.store import bulk, exclusions, import_records, references
from timesteer.store.tables import reference_values as table

POINT = np.dtype([("time_ns", "<i8"), ("offset_ns", "<f8")])
Dated: TypeAlias = NDArray[np.void]  # of POINT, in order of time, each instant once
_ROWS_AT_ONCE = 50_000


class _Read(NamedTuple):
    start_ns: int
    undo_id: int
    last_id: int
    values: Dated


_kept: WeakKeyDictionary[Engine, dict[str, _Read]] = WeakKeyDictionary()


def dated(time_ns: NDArray[np.int64], offset_ns: Floats) -> Dated:
    values = np.empty(len(time_ns), POINT)
    values["time_ns"], values["offset_ns"] = time_ns, offset_ns
    return values


def merged(*parts: Dated) -> Dated:
    """In any order. Of several values for one instant, the last stands."""
    values = np.concatenate(parts)
    if (np.diff(values["time_ns"]) > 0).all():
        return values
    values = values[np.argsort(values["time_ns"], kind="stable")]
    last: Flags = np.append(np.diff(values["time_ns"]) > 0, True)
    return values[last]


def since(connection: Connection, reference: str, start_ns: int) -> Dated:
    """The newest revision of each value that is not excluded."""
    undo_id, last_id = import_records.last_undo_id(connection), references.last_id(connection)
    kept = _kept.setdefault(connection.engine, {})
    read = kept.get(reference)
    # Another thread may have read from a later snapshot than this one.
    if not read or read.undo_id != undo_id or read.last_id > last_id or read.start_ns > start_ns:
        wanted = (table.c.reference == reference) & (table.c.id <= last_id)
        read = _Read(start_ns, undo_id, last_id, merged(_fetched(connection, wanted, start_ns)))
    later = (table.c.reference + "") == reference  # so that rows are sought by id, not by index
    values = read.values
    if len(new := _fetched(connection, later & (table.c.id > read.last_id), read.start_ns)):
        values = merged(values, new)
    # A row beyond `last_id` that counts already is simply fetched again.
    kept[reference] = read._replace(last_id=last_id, values=values)
    values = values[np.searchsorted(values["time_ns"], start_ns) :]
    return values[~exclusions.covered(connection, reference, values["time_ns"])]


def _fetched(connection: Connection, wanted: ColumnElement[bool], start_ns: int) -> Dated:
    query = select(*table.c["time_ns", "offset_ns"]).where(
        wanted, table.c.time_ns >= start_ns, references.COUNTS
    )
    batches = bulk.fetch(connection, query.order_by(table.c.id), _ROWS_AT_ONCE)
    return np.concatenate([np.empty(0, POINT), *(np.array(rows, POINT) for rows in batches)])
