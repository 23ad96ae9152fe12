"""Daily values: how one is made, and whether the stored ones are up to date."""

from collections.abc import Callable

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.instants import day_of, instant_of
from timesteer.laboratory.corrections import Corrections
from timesteer.metrology.averages import Average, level_average, phase_at_midnight
from timesteer.store import exclusions, import_records, progress, readings
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY, NS_PER_HOUR

MARK, UNDO_MARK = "average", "average undo"  # of the job that makes them
_NEAR_NS, _FAR_NS = NS_PER_HOUR // 4, NS_PER_DAY // 2
_WIDEST_GAP_DAYS = 1.1  # so that a reading at about the same hour of each day is enough


def taken_in(connection: Connection) -> tuple[int, int]:
    """The ids of the last reading and the last exclusion that the daily values follow."""
    reading_id, exclusion_id = progress.mark(connection, MARK) or (0, 0)
    return reading_id, exclusion_id


def undo_taken_in(connection: Connection) -> int:
    """The id of the last undo of an import that the daily values follow."""
    return progress.mark(connection, UNDO_MARK) or 0


def is_behind(connection: Connection) -> bool:
    """Whether daily values may still rest on data that have been excluded or undone."""
    _, done_exclusion = taken_in(connection)
    undone = import_records.last_undo_id(connection) > undo_taken_in(connection)
    return undone or bool(exclusions.recorded_after(connection, done_exclusion))


def daily_value(
    key: SeriesKey, mjd: int, between: Callable[..., readings.Samples]
) -> Average | None:
    """`between` gives the readings of a span, as `readings.between` does."""
    midnight_ns = instant_of(mjd)

    def within(reach_ns: int) -> readings.Samples:
        span = midnight_ns - reach_ns, midnight_ns + reach_ns - 1
        return between(*span, origin_ns=midnight_ns)

    if key.quantity != Quantity.OFFSET:
        # A whole day's mean, so that the room's daily cycle does not bias it.
        days, values = within(_FAR_NS)
        begun = len(days) and (days[-1] >= 0 or within(NS_PER_DAY).days[-1] >= 0)
        return level_average(values) if begun else None
    if near := phase_at_midnight(*within(_NEAR_NS)):
        return near
    days, values = within(NS_PER_DAY)
    if not len(days) or not days[0] < 0 < days[-1]:
        return None
    before, after = -days[days < 0][-1], days[days > 0][0]
    once_a_day = len(days) == 2 and before + after <= _WIDEST_GAP_DAYS
    if max(before, after) > 0.5 and not once_a_day:
        return None
    # Across a gap, use the readings at its edges: farther ones may belong to another rate.
    margin = _NEAR_NS / NS_PER_DAY
    edges = (days >= -before - margin) & (days <= after + margin)
    return phase_at_midnight(days[edges], values[edges])


def days_to_rebuild(
    config: Config, corrections: Corrections, measured: tuple[int, float] | None, today: int
) -> tuple[range, float] | None:
    """Those on which only the corrections tell UTC(lab) - master, and what to add to their phase.

    `measured` is the counter's first daily value. None while nothing ties them to the counter.
    """
    first = day_of(corrections.start_ns - 1) + 1
    if config.clock_is_steered:
        return range(first, today + 1), 0.0
    if measured is None:
        return None
    shift_ns = measured[1] - float(corrections.phase_ns([instant_of(measured[0])])[0])
    return range(first, measured[0]), shift_ns


def rebuilt_values(
    corrections: Corrections, days: range, shift_ns: float, spans: list[exclusions.Exclusion]
) -> dict[int, Average | None]:
    """A count of zero readings marks a value as rebuilt."""
    instants = np.array([instant_of(day) for day in days], dtype=np.int64)
    return {
        day: None if any(s.start_ns <= at <= s.end_ns for s in spans) else Average(ns, 0, None)
        for day, at, ns in zip(
            days,
            instants.tolist(),
            (corrections.phase_ns(instants) + shift_ns).tolist(),
            strict=True,
        )
    }
