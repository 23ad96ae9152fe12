"""Whether an actuator has shown the right sign and scale."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, select

from timesteer.store.database import insert_row
from timesteer.store.tables import commissionings

_NEWEST = select(commissionings).order_by(commissionings.c.id.desc()).limit(1)


def add(
    connection: Connection,
    time_ns: int,
    setup: Mapping[str, Any],
    *,
    passed: bool,
    failure: str | None = None,
) -> None:
    columns = {"time_ns": time_ns, "setup": setup, "passed": passed, "failure": failure}
    insert_row(connection, commissionings, **columns)


def has_passed(connection: Connection, setup: Mapping[str, Any]) -> bool:
    """Only the newest counts, and only while the setup is what it was."""
    newest = connection.execute(_NEWEST).first()
    return bool(newest and newest.passed and newest.setup == setup)


def failure(connection: Connection, setup: Mapping[str, Any]) -> str | None:
    """The verdict of the newest that came to one, if it failed with the setup as it is now."""
    decided = commissionings.c.passed | commissionings.c.failure.is_not(None)
    newest = connection.execute(_NEWEST.where(decided)).first()
    return newest.failure if newest and newest.setup == setup else None
