"""Time steps. Only an operator orders one."""

from pydantic import TypeAdapter
from sqlalchemy import Connection, func, select

from timesteer.steering.actuation.state import StepState, TimeStep
from timesteer.store.database import insert_row
from timesteer.store.tables import time_steps as table

_STEP = TypeAdapter(TimeStep)
_IS_UNFINISHED = table.c.state.not_in([StepState.CONFIRMED, StepState.FAILED])
_LAST_SENT = select(func.coalesce(func.max(table.c.sent_ns), 0))


def record(connection: Connection, step: TimeStep) -> None:
    """A new order, or the next state of the one that is unfinished."""
    if step.state == StepState.ORDERED:
        insert_row(connection, table, **vars(step))
    else:
        connection.execute(table.update().where(_IS_UNFINISHED).values(vars(step)))


def unfinished(connection: Connection) -> TimeStep | None:
    row = connection.execute(select(table).where(_IS_UNFINISHED)).mappings().first()
    return _STEP.validate_python(dict(row)) if row else None


def last_sent_ns(connection: Connection) -> int:
    return int(connection.execute(_LAST_SENT).scalar_one())


def all_sent_ns(connection: Connection) -> list[int]:
    return list(connection.scalars(select(table.c.sent_ns).where(table.c.sent_ns.is_not(None))))
