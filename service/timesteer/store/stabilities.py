"""Each clock's newest stability and time interval error, against UTC."""

from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import TypeAdapter
from sqlalchemy import Connection, select

from timesteer.metrology.noise import NoiseLevels
from timesteer.metrology.stability import Deviation
from timesteer.metrology.trends import Model
from timesteer.store.database import upsert
from timesteer.store.tables import clock_stabilities

HORIZON_DAYS = 30
FEWEST_DAYS = 90  # that a record must span to have one


@dataclass(frozen=True)
class ClockStability:
    reference: str
    span_days: float
    deviations: list[Deviation]
    levels: NoiseLevels
    model: Model
    fit_days: float  # the best for the horizon
    tie_ns: float  # 1 sigma, at the horizon
    holdover_days: float | None  # None if over ten years


_STABILITY = TypeAdapter(ClockStability)


def replace(connection: Connection, found: Mapping[str, ClockStability]) -> None:
    connection.execute(clock_stabilities.delete())
    rows = [
        {"clock": clock, "stability": _STABILITY.dump_python(each, mode="json")}
        for clock, each in found.items()
    ]
    upsert(connection, clock_stabilities, rows)


def newest(connection: Connection) -> dict[str, ClockStability]:
    rows = connection.execute(select(clock_stabilities))
    return {clock: _STABILITY.validate_python(each) for clock, each in rows}
