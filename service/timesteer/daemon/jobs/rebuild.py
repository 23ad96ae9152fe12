"""Daily values of UTC(lab) - master from the corrections, where no counter has measured them.

That is always so where the clock itself is steered. With a microstepper it is so before the
counter's first value, as far back as past corrections have been imported.
"""

from sqlalchemy import Connection

from timesteer.daemon.jobs import average
from timesteer.instants import day_of
from timesteer.laboratory.context import Context
from timesteer.laboratory.corrections import read_corrections
from timesteer.laboratory.daily import days_to_rebuild, rebuilt_values, undo_taken_in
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
        measured = averages.first_measured(connection, context.master)
        if (wanted := days_to_rebuild(config, corrections, measured, today)) is None:
            return
        first, last, shift_ns = wanted[0].start, wanted[0].stop - 1, wanted[1]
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
    values = rebuilt_values(corrections, range(start, last + 1), shift_ns, spans)
    with context.database.turns() as turn:
        _store(context, turn, values, whole=start == first)
        progress.set_mark(turn(), MARK, [grounds, last])


def _forget_undone(context: Context) -> None:
    """The values may rest on an undone import. What can be rebuilt without it then is."""
    with context.database.read() as connection:
        done, last = progress.mark(connection, _UNDO_MARK) or 0, undo_taken_in(connection)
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


def _store(context: Context, turn: Turn, values: dict[int, Average | None], *, whole: bool) -> None:
    number = readings.series_id(turn(), context.master)
    if whole:
        values = dict.fromkeys(averages.rebuilt_days(turn(), context.master)) | values
    average.store(turn, {number: context.master}, {(number, d): v for d, v in values.items()})
