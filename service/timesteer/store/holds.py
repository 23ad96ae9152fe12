"""The record of holds. They are placed and cleared through `actuation.feed` alone."""

from typing import NamedTuple

from sqlalchemy import Connection, func, select

from timesteer.store import audit, proposals
from timesteer.store.audit import Stamp
from timesteer.store.database import insert_row
from timesteer.store.tables import holds

_IN_FORCE = holds.c.cleared_ns.is_(None)
_ACTIVE = select(*holds.c["placed_ns", "actor", "reason"]).where(_IN_FORCE).order_by(holds.c.id)
_LAST_CLEARED = select(func.coalesce(func.max(holds.c.cleared_ns), 0))


class Hold(NamedTuple):
    placed_ns: int
    actor: str
    reason: str


def active(connection: Connection) -> list[Hold]:
    return [Hold(*row) for row in connection.execute(_ACTIVE)]


def place(connection: Connection, stamp: Stamp, reason: str) -> None:
    """Open proposals go with it: whatever called for the hold may have made them wrong."""
    insert_row(connection, holds, placed_ns=stamp.time_ns, actor=stamp.actor, reason=reason)
    audit.record(connection, stamp, "hold", reason)
    proposals.withdraw_open(connection, stamp, "steering was put on hold")


def clear(connection: Connection, stamp: Stamp, reason: str) -> None:
    connection.execute(holds.update().where(_IN_FORCE).values(cleared_ns=stamp.time_ns))
    audit.record(connection, stamp, "resume", reason)


def last_cleared_ns(connection: Connection) -> int:
    return int(connection.execute(_LAST_CLEARED).scalar_one())
