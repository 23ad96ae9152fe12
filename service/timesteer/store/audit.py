"""The audit trail: who did what, when and why. It is only appended to."""

import logging
from typing import NamedTuple

from sqlalchemy import Connection, select

from timesteer.store.tables import events

DAEMON = "timesteer"
_log = logging.getLogger(__name__)


class Stamp(NamedTuple):
    """When something is done, and by whom."""

    time_ns: int
    actor: str = DAEMON


class Event(NamedTuple):
    id: int
    time_ns: int
    actor: str
    kind: str
    proposal_id: int | None
    detail: str


def record(
    connection: Connection, stamp: Stamp, kind: str, detail: str, proposal_id: int | None = None
) -> None:
    row = {**stamp._asdict(), "kind": kind, "detail": detail, "proposal_id": proposal_id}
    connection.execute(events.insert(), row)
    fields = {"actor": stamp.actor, "detail": detail, "proposal": proposal_id}
    _log.log(logging.WARNING if kind == "hold" else logging.INFO, kind, extra={"fields": fields})


def first_ns(connection: Connection) -> int:
    """When the daemon first started."""
    query = select(events.c.time_ns).where(events.c.kind == "start").order_by(events.c.id)
    return connection.scalar(query.limit(1)) or 0


def newest(connection: Connection, most: int, proposal_id: int | None = None) -> list[Event]:
    """The last events, oldest first."""
    query = select(events).order_by(events.c.id.desc()).limit(most)
    if proposal_id is not None:
        query = query.where(events.c.proposal_id == proposal_id)
    return [Event(*row) for row in connection.execute(query)][::-1]
