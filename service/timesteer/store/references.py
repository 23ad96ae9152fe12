"""Values of UTC - UTC(lab) by reference, and of UTC minus a common view's far end by link."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from sqlalchemy import Connection, bindparam, select

from timesteer.store import imports
from timesteer.store.database import pieces
from timesteer.store.exclusions import not_excluded
from timesteer.store.revisions import Ledger, News, Said
from timesteer.store.tables import reference_values as table
from timesteer.store.tables import retracted_values

Values: TypeAlias = Mapping[int, tuple[float, float | None]]  # offset and sigma, by instant

COUNTS = imports.counts(table) & table.c.id.not_in(select(retracted_values.c.value_id))
_OF_REFERENCE = (table.c.reference == bindparam("reference")) & COUNTS
_IN_SPAN = table.c.time_ns.between(bindparam("start_ns"), bindparam("end_ns"))
_USABLE = not_excluded(bindparam("reference"), table.c.time_ns)
_HISTORY = (
    select(*table.c["time_ns", "offset_ns", "origin"])
    .where(_OF_REFERENCE, table.c.time_ns.in_(bindparam("instants", expanding=True)))
    .order_by(table.c.id)
)
_VALUES = (
    select(*table.c["time_ns", "offset_ns"])
    .where(_OF_REFERENCE, _IN_SPAN, _USABLE)
    .order_by(table.c.time_ns, table.c.id)
)
_NEWEST = (
    select(table.c.time_ns).where(_OF_REFERENCE, _USABLE).order_by(table.c.time_ns.desc()).limit(1)
)


def history(connection: Connection, reference: str, instants_ns: Sequence[int]) -> list[Said]:
    return [
        (row[0], row[1], row[2])
        for instants in pieces(instants_ns)
        for row in connection.execute(_HISTORY, {"reference": reference, "instants": instants})
    ]


def insert(
    connection: Connection,
    reference: str,
    values: Values,
    origin: str,
    now_ns: int,
    import_number: int | None = None,
) -> None:
    shared = {
        "reference": reference,
        "origin": origin,
        "received_ns": now_ns,
        "import_number": import_number,
    }
    rows = [
        {"time_ns": at, "offset_ns": ns, "sigma_ns": sigma, **shared}
        for at, (ns, sigma) in values.items()
    ]
    if rows:
        connection.execute(table.insert(), rows)


LEDGER = Ledger[tuple[float, float | None]](history, insert, lambda value: value[0])


def append(
    connection: Connection, reference: str, values: Values, origin: str, now_ns: int
) -> News[tuple[float, float | None]]:
    """Store those that are new or revised."""
    news = LEDGER.news_in(values, origin, history(connection, reference, list(values)))
    insert(connection, reference, news.values, origin, now_ns)
    return news


def retract(connection: Connection, reference: str, instants_ns: Sequence[int]) -> None:
    """Computed values whose grounds are gone. Their rows stay, and no longer count."""
    for instants in pieces(instants_ns):
        ids = select(table.c.id).where(
            table.c.reference == reference,
            table.c.time_ns.in_(instants),
            table.c.import_number.is_(None),
            COUNTS,
        )
        connection.execute(retracted_values.insert().from_select(["value_id"], ids))


def since(
    connection: Connection, reference: str, start_ns: int, end_ns: int = 2**63 - 1
) -> dict[int, float]:
    """The newest revision of each value that is not excluded, in order of time."""
    span = {"reference": reference, "start_ns": start_ns, "end_ns": end_ns}
    rows = connection.execute(_VALUES, span).all()
    return {row[0]: row[1] for row in rows}


def sigmas(connection: Connection, reference: str) -> dict[int, float | None]:
    query = select(*table.c["time_ns", "sigma_ns"]).where(_OF_REFERENCE).order_by(table.c.id)
    return {row[0]: row[1] for row in connection.execute(query, {"reference": reference})}


def newest_ns(connection: Connection, reference: str) -> int | None:
    time_ns: int | None = connection.scalar(_NEWEST, {"reference": reference})
    return time_ns


def last_id(connection: Connection) -> int:
    return imports.settled_id(connection, table)
