"""The runs of each frequency standard. A run is known by its start."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, exists, select

from timesteer.store import imports
from timesteer.store.database import pieces
from timesteer.store.exclusions import not_touched
from timesteer.store.revisions import Ledger, Said
from timesteer.store.tables import standard_runs as table


class StandardRun(NamedTuple):
    end_ns: int
    fractional_frequency: float  # the clock's mean, minus the standard's
    sigma: float


_later = table.alias("later")
_REVISED = exists().where(
    _later.c.reference == table.c.reference,
    _later.c.start_ns == table.c.start_ns,
    _later.c.id > table.c.id,
    imports.counts(_later),
)
_ROWS = select(*table.c["start_ns", *StandardRun._fields]).where(
    table.c.reference == bindparam("reference"), imports.counts(table)
)
_HISTORY = (
    _ROWS.add_columns(table.c.origin)
    .where(table.c.start_ns.in_(bindparam("starts", expanding=True)))
    .order_by(table.c.id)
)
_IN_FORCE = _ROWS.where(~_REVISED, table.c.end_ns > bindparam("after")).order_by(table.c.start_ns)
_USABLE = _IN_FORCE.where(not_touched(bindparam("reference"), table.c.start_ns, table.c.end_ns))
_NEWEST = _USABLE.order_by(None).order_by(table.c.start_ns.desc()).limit(1)


def history(connection: Connection, reference: str, starts_ns: Sequence[int]) -> list[Said]:
    return [
        (row[0], StandardRun(*row[1:4]), row[4])
        for starts in pieces(starts_ns)
        for row in connection.execute(_HISTORY, {"reference": reference, "starts": starts})
    ]


def insert(
    connection: Connection,
    reference: str,
    runs: Mapping[int, StandardRun],
    origin: str,
    now_ns: int,
    import_number: int | None = None,
) -> None:
    shared = {"reference": reference, "origin": origin, "received_ns": now_ns}
    shared["import_number"] = import_number
    if rows := [{"start_ns": at, **run._asdict(), **shared} for at, run in runs.items()]:
        connection.execute(table.insert(), rows)


LEDGER = Ledger[StandardRun](history, insert, lambda run: run)


def since(
    connection: Connection, reference: str, after_ns: int, *, excluded_too: bool = False
) -> dict[int, StandardRun]:
    """By start, in order: the newest revision of each run that ends after this instant."""
    query = _IN_FORCE if excluded_too else _USABLE
    rows = connection.execute(query, {"reference": reference, "after": after_ns})
    return {row[0]: StandardRun(*row[1:]) for row in rows}


def newest_ns(connection: Connection, reference: str) -> int | None:
    """The end of the last run."""
    row = connection.execute(_NEWEST, {"reference": reference, "after": 0}).first()
    return row.end_ns if row else None
