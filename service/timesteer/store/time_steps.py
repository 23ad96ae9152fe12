"""Time steps. Only an operator orders one."""

from dataclasses import dataclass
from enum import StrEnum

from pydantic import TypeAdapter
from sqlalchemy import Connection, func, select

from timesteer.store.database import insert_row
from timesteer.store.tables import time_steps as table


class StepState(StrEnum):
    ORDERED = "ordered"
    INTENDED = "intended"
    SET = "set"
    CONFIRMED = "confirmed"
    FAILED = "failed"


@dataclass(frozen=True)
class TimeStep:
    id: int
    state: StepState
    ordered_ns: int
    step_ns: float
    sent_ns: int | None
    setting_ns: float | None
    phase_before_ns: float | None


_STEP = TypeAdapter(TimeStep)
_UNFINISHED = select(table).where(table.c.state.not_in([StepState.CONFIRMED, StepState.FAILED]))
_LAST_SENT = select(func.coalesce(func.max(table.c.sent_ns), 0))


def order(connection: Connection, now_ns: int, step_ns: float) -> None:
    insert_row(connection, table, state=StepState.ORDERED, ordered_ns=now_ns, step_ns=step_ns)


def unfinished(connection: Connection) -> TimeStep | None:
    row = connection.execute(_UNFINISHED).mappings().first()
    return _STEP.validate_python(dict(row)) if row else None


def move(connection: Connection, step: TimeStep, state: StepState, **columns: float) -> None:
    connection.execute(table.update().where(table.c.id == step.id).values(state=state, **columns))


def last_sent_ns(connection: Connection) -> int:
    return int(connection.execute(_LAST_SENT).scalar_one())
