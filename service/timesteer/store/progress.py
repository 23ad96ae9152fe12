"""The daemon's book-keeping: how far each job has come, and how each part of it fares."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, bindparam, select

from timesteer.store.database import upsert
from timesteer.store.tables import activities, imported_files, marks

# Marks that one part sets and others read. Each job names those that only it reads.
CONFIGURATION = "configuration"  # that the daemon last started with
RUNNING = "running"  # false after a clean stop
NO_FORECAST = "forecast"  # why there is none, or empty
DOUBTED = "doubted references"  # those whose newest value is set aside
SUSPECTS = "suspects"  # clocks that have no weight, as of the newest readings
TRACKS = "tracks of"  # and a receiver's name: how far they have been watched

_MARK = select(marks.c.value).where(marks.c.name == bindparam("name"))
_OF_SOURCE = imported_files.c.source == bindparam("of")
_FILES = select(*imported_files.c["name", "stamp"]).where(_OF_SOURCE)
_FORGET_FILE = imported_files.delete().where(_OF_SOURCE, imported_files.c.name == bindparam("file"))


@dataclass(frozen=True)
class Activity:
    kind: str  # counter, sensor, receiver, actuator, reference or job
    name: str
    failing: bool = False
    last_success_ns: int | None = None
    last_error_ns: int | None = None
    last_error: str | None = None
    error_count: int = 0


def mark(connection: Connection, name: str) -> Any:
    return connection.scalar(_MARK, {"name": name})


def set_mark(connection: Connection, name: str, value: object) -> None:
    upsert(connection, marks, [{"name": name, "value": value}])


def configuration(connection: Connection) -> dict[str, Any]:
    """By dotted key; empty before the first start."""
    return mark(connection, CONFIGURATION) or {}


def files(connection: Connection, source: str) -> dict[str, str]:
    """The stamp that each file had when it was imported."""
    return {row.name: row.stamp for row in connection.execute(_FILES, {"of": source})}


def note_file(connection: Connection, source: str, name: str, stamp: str) -> None:
    upsert(connection, imported_files, [{"source": source, "name": name, "stamp": stamp}])


def forget_file(connection: Connection, source: str, name: str) -> None:
    connection.execute(_FORGET_FILE, {"of": source, "file": name})


def forget_files(connection: Connection, source: str, *, but: Collection[str]) -> None:
    others = imported_files.c.name.not_in(but)
    connection.execute(imported_files.delete().where(_OF_SOURCE, others), {"of": source})


def all_activities(connection: Connection) -> list[Activity]:
    return [Activity(**row) for row in connection.execute(select(activities)).mappings()]


def save_activities(connection: Connection, changed: Sequence[Activity]) -> None:
    upsert(connection, activities, [vars(activity) for activity in changed])
