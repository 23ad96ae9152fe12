"""The record of the actuator's rate: every intent, read-back and verdict."""

from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import Connection, Select, bindparam, select

from timesteer.steering.actuation.state import Outcome, Purpose
from timesteer.steering.confirmation import Verdict
from timesteer.store.database import insert_row
from timesteer.store.tables import commands as table


@dataclass(frozen=True)
class Command:
    id: int
    purpose: Purpose
    proposal_id: int | None
    time_ns: int
    setting: float
    previous_rate_ns_per_day: float
    outcome: Outcome
    measured_rate_ns_per_day: float | None
    verdict: Verdict | None
    read_back: float | None
    rate_ns_per_day: float | None


@dataclass(frozen=True)
class Setting(Command):
    """A command that left the device at a known rate."""

    read_back: float
    rate_ns_per_day: float


_COMMANDS, _SETTINGS = TypeAdapter(list[Command]), TypeAdapter(list[Setting])
_TOOK_EFFECT = select(table).where(table.c.rate_ns_per_day.is_not(None))
_IN_FORCE = _TOOK_EFFECT.order_by(table.c.id.desc()).limit(1)
_IN_FORCE_AT = _IN_FORCE.where(table.c.time_ns <= bindparam("time_ns"))
_AFTER = _TOOK_EFFECT.where(table.c.time_ns > bindparam("time_ns"))
_INTENDED = select(table).where(table.c.outcome == Outcome.INTENDED)
_SETTLE = table.update().where(table.c.outcome == Outcome.INTENDED)
_JUDGE = table.update().where(
    table.c.id == _IN_FORCE.with_only_columns(table.c.id).correlate(None).scalar_subquery()
)
_LEAVE_UNCHECKED = _JUDGE.where(table.c.verdict.is_(None)).values(verdict=Verdict.UNCHECKED)


def _rows(connection: Connection, query: Select[*tuple[Any, ...]], **values: int) -> list[Any]:
    return [dict(row) for row in connection.execute(query, values).mappings()]


def newest(connection: Connection, most: int) -> list[Setting]:
    """Newest first."""
    return _SETTINGS.validate_python(_rows(connection, _IN_FORCE.limit(most)))


def rates(connection: Connection, *, trials: bool = True) -> list[tuple[int, float]]:
    """Instant and rate of every setting."""
    query = _TOOK_EFFECT.with_only_columns(table.c.time_ns, table.c.rate_ns_per_day)
    query = query if trials else query.where(table.c.purpose != Purpose.TRIAL)
    return [(row[0], row[1]) for row in connection.execute(query.order_by(table.c.id))]


def in_force_since(connection: Connection, time_ns: int) -> list[Setting]:
    """The setting at that instant, and all after it, in order."""
    rows = _rows(connection, _IN_FORCE_AT, time_ns=time_ns)
    rows += _rows(connection, _AFTER, time_ns=time_ns)
    return sorted(_SETTINGS.validate_python(rows), key=lambda setting: setting.id)


def intended(connection: Connection) -> Command | None:
    return next(iter(_COMMANDS.validate_python(_rows(connection, _INTENDED))), None)


def add(
    connection: Connection,
    purpose: Purpose,
    time_ns: int,
    setting: float,
    previous_rate_ns_per_day: float,
    proposal_id: int | None = None,
) -> None:
    insert_row(
        connection,
        table,
        purpose=purpose,
        proposal_id=proposal_id,
        time_ns=time_ns,
        setting=setting,
        previous_rate_ns_per_day=previous_rate_ns_per_day,
        outcome=Outcome.INTENDED,
    )


def settle(
    connection: Connection, outcome: Outcome, read_back: float, rate: float | None, time_ns: int
) -> None:
    """Record the answer to the intent. `rate` is None where the device's setting did not change."""
    if rate is not None:
        connection.execute(_LEAVE_UNCHECKED)
    values = {"outcome": outcome, "read_back": read_back, "rate_ns_per_day": rate}
    connection.execute(_SETTLE, {"time_ns": time_ns, **values})


def judge(connection: Connection, verdict: Verdict, measured: float | None) -> None:
    """The setting in force."""
    connection.execute(_JUDGE, {"verdict": verdict, "measured_rate_ns_per_day": measured})
