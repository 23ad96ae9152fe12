"""Daily values of UTC(lab) - master from the corrections, where no counter has measured them.

That is always so where the clock itself is steered. With a microstepper it is so before the
counter's first value, as far back as past corrections have been imported.
"""

import numpy as np
from sqlalchemy import Connection

from timesteer.daemon.jobs import average
from timesteer.instants import day_of, instant_of
from timesteer.laboratory.context import Context
from timesteer.laboratory.corrections import Corrections, read_corrections
from timesteer.metrology.averages import Average
from timesteer.store import averages, exclusions, history, import_records, progress, readings
from timesteer.store.database import Turn
from timesteer.store.import_records import Kind

MARK, _UNDO_MARK = "rebuild", "rebuild undo"


def run(context: Context) -> None:
    _forget_undone(context)
    config, today = context.config, day_of(context.time.now_ns())
    with context.database.read() as connection:
        past = history.corrections(connection)
        if not (past or config.clock_is_steered):
            return
        corrections = read_corrections(connection, from_the_start=config.clock_is_steered)
        first, last, shift_ns = day_of(corrections.start_ns - 1) + 1, today, 0.0
        measured = averages.first_measured(connection, context.master)
        if not config.clock_is_steered:
            if measured is None:
                return  # nothing ties the corrections to the counter yet
            last = measured[0] - 1
            shift_ns = measured[1] - float(corrections.phase_ns([instant_of(measured[0])])[0])
        spans = [s for s in exclusions.in_force(connection) if s.source == config.lab.master]
        grounds = [
            config.lab.master,
            shift_ns,
            corrections.rates_ns_per_day[0],
            *map(list, past),
            *map(list, spans),
        ]
        done_grounds, done_day = progress.mark(connection, MARK) or (None, 0)
        if done_grounds == grounds and done_day == last:
            return
    start = max(first, min(done_day + 1, last)) if done_grounds == grounds else first
    values = _values(corrections, range(start, last + 1), shift_ns, spans)
    with context.database.turns() as turn:
        _store(context, turn, values, whole=start == first)
        progress.set_mark(turn(), MARK, [grounds, last])


def _forget_undone(context: Context) -> None:
    """The values may rest on an undone import. What can be rebuilt without it then is."""
    with context.database.read() as connection:
        done, last = progress.mark(connection, _UNDO_MARK) or 0, average.undo_taken_in(connection)
        if done == last:
            return
        stale = _rests_on_undone(connection, context.config.lab.master, done)
    with context.database.turns() as turn:
        if stale:
            progress.set_mark(turn(), MARK, [None, 0])
            _store(context, turn, {}, whole=True)
        progress.set_mark(turn(), _UNDO_MARK, last)


def _rests_on_undone(connection: Connection, master: str, after_id: int) -> bool:
    return any(
        part.kind == Kind.CORRECTIONS or part.source == master
        for record in import_records.undone(connection, after_id)
        for part in record.parts
    )


def _values(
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


def _store(context: Context, turn: Turn, values: dict[int, Average | None], *, whole: bool) -> None:
    number = readings.series_id(turn(), context.master)
    if whole:
        values = dict.fromkeys(averages.rebuilt_days(turn(), context.master)) | values
    average.store(turn, {number: context.master}, {(number, d): v for d, v in values.items()})
