"""What was done to the scale and the clocks by other hands: past corrections, and clock steps."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select

from timesteer.instants import day_of, mjd_of
from timesteer.store import bulk, ensemble
from timesteer.store.database import upsert
from timesteer.store.tables import clock_steps, past_corrections

_CORRECTIONS = select(past_corrections).order_by(past_corrections.c.time_ns)


class PastCorrection(NamedTuple):
    time_ns: int
    rate_ns_per_day: float  # the total, from then on
    step_ns: float


class ClockStep(NamedTuple):
    """Positive where the clock jumps ahead, or speeds up."""

    clock: str
    time_ns: int
    step_ns: float
    rate_step_ns_per_day: float

    @property
    def in_days(self) -> tuple[str, float, float, float]:
        return self.clock, mjd_of(self.time_ns), self.step_ns, self.rate_step_ns_per_day


def corrections(connection: Connection) -> list[PastCorrection]:
    return [PastCorrection(*row) for row in connection.execute(_CORRECTIONS)]


def replace_corrections(
    connection: Connection, span_ns: tuple[int, int], found: Sequence[PastCorrection]
) -> None:
    """All those of the span, both ends included."""
    within = past_corrections.c.time_ns.between(*span_ns)
    connection.execute(past_corrections.delete().where(within))
    bulk.insert(connection, past_corrections, PastCorrection._fields, found)


def steps(connection: Connection) -> list[ClockStep]:
    query = select(clock_steps).order_by(clock_steps.c.time_ns, clock_steps.c.clock)
    every = (ClockStep(*row) for row in connection.execute(query))
    return [each for each in every if each.step_ns or each.rate_step_ns_per_day]


def set_steps(connection: Connection, found: Sequence[ClockStep]) -> None:
    """One of zero size takes back that of its clock and instant."""
    news = set(found) - set(steps(connection))
    upsert(connection, clock_steps, [each._asdict() for each in news])
    if news:
        ensemble.note_change(connection, day_of(min(step.time_ns for step in found)))
