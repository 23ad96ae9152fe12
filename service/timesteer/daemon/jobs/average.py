"""Daily values and ten-day averages, wherever readings have come, or have ceased to count."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from sqlalchemy import Connection

from timesteer.daemon.jobs.archive_faults import report_faults
from timesteer.instants import day_of, instant_of
from timesteer.laboratory.context import Context
from timesteer.laboratory.daily import MARK, UNDO_MARK, daily_value, taken_in, undo_taken_in
from timesteer.laboratory.rooms import QUANTITIES
from timesteer.metrology.averages import (
    WINDOW_DAYS,
    Average,
    level_average,
    phase_average,
    window_start,
)
from timesteer.store import (
    archives,
    averages,
    ensemble,
    exclusions,
    import_records,
    progress,
    raw_record,
    readings,
)
from timesteer.store.database import Turn, pieces
from timesteer.store.import_records import Kind
from timesteer.store.readings import Quantity, SeriesKey

_DAYS_AT_ONCE = 100
# The days after which a value of each quantity reaches the ensemble
_LAGS = {Quantity.OFFSET: 0} | dict.fromkeys(QUANTITIES.values(), 1)


def run(context: Context) -> None:
    with context.database.read() as connection:
        done_reading, done_exclusion = taken_in(connection)
        spans = exclusions.recorded_after(connection, done_exclusion)
        last_reading = readings.settled_id(connection)
        touched = readings.days_touched(connection, done_reading)
        done_undo, last_undo = undo_taken_in(connection), import_records.last_undo_id(connection)
        if not (touched or spans or last_undo > done_undo):
            return
        keys = {number: key for key, number in readings.series_ids(connection).items()}
        touched |= {
            (number, mjd)
            for span in spans
            for number, key in keys.items()
            if key.source == span.source
            for mjd in range(day_of(span.start_ns), day_of(span.end_ns) + 2)
        }
        touched |= _open_neighbours(connection, touched)
        undone = {  # a daily value can rest on readings up to a day away
            (number, mjd + step)
            for record in import_records.undone(connection, done_undo)
            for number, mjd in readings.days_of(connection, record)
            for step in (-1, 0, 1)
        }
        touched |= undone
        days: dict[tuple[int, int], Average | None] = {}
        faults: dict[SeriesKey, list[str]] = {}
        if until_ns := archives.until_ns(connection):
            old = {(n, mjd) for n, mjd in touched if mjd <= day_of(until_ns)}
            for n, mjd in sorted((old & undone) | _once_undone(connection, keys, old)):
                value, lacks = _with_archive(
                    connection, context.config.database.archive, keys[n], mjd
                )
                faults.setdefault(keys[n], []).extend(lacks)
                if not lacks or (n, mjd) in undone:  # rather no value than a wrong one
                    days[n, mjd] = value
            # The other values of those days stand.
            first = min((mjd for _, mjd in old), default=day_of(until_ns))
            touched -= days.keys() | averages.days_known(connection, first, day_of(until_ns))
        days |= {
            (n, mjd): daily_value(keys[n], mjd, partial(readings.between, connection, keys[n]))
            for n, mjd in touched
        }
    for key, texts in faults.items():
        report_faults(context, key, texts)
    with context.database.turns() as turn:
        store(turn, keys, days)
        connection = turn()
        progress.set_mark(
            connection, MARK, [last_reading, spans[-1].id if spans else done_exclusion]
        )
        if last_undo > done_undo:
            progress.set_mark(connection, UNDO_MARK, last_undo)


def _once_undone(
    connection: Connection, keys: Mapping[int, SeriesKey], days: set[tuple[int, int]]
) -> set[tuple[int, int]]:
    """Those in the span of an undone import. They stay open to its mended file."""
    spans = [
        ((part.source, part.quantity), day_of(span[0]) - 1, day_of(span[1]) + 2)
        for record in (import_records.undone(connection) if days else ())
        for part in record.parts_of(Kind.READINGS)
        if (span := part.added_span_ns)
    ]
    return {
        (n, mjd)
        for n, mjd in days
        if any(keys[n] == key and first <= mjd <= last for key, first, last in spans)
    }


def _with_archive(
    connection: Connection, folder: Path, key: SeriesKey, mjd: int
) -> tuple[Average | None, list[str]]:
    """A daily value from the whole record, and what the archive lacks of that."""
    faults, span = list[str](), (instant_of(mjd - 1), instant_of(mjd + 1) - 1)
    rows = list(raw_record.usable(connection, folder, key, span, faults))
    return daily_value(key, mjd, partial(raw_record.between, rows)), faults


def store(
    turn: Turn,
    keys: Mapping[int, SeriesKey],
    days: Mapping[tuple[int, int], Average | None],
) -> None:
    """Daily values by series id and MJD, and all that follows from them."""
    for piece in pieces(sorted(days), _DAYS_AT_ONCE):
        connection = turn()
        averages.replace_daily(connection, {each: days[each] for each in piece})
        if changed := [mjd + _LAGS[q] for n, mjd in piece if (q := keys[n].quantity) in _LAGS]:
            ensemble.note_change(connection, min(changed))
        starts = {(number, window_start(mjd)) for number, mjd in piece}
        windows = {(n, start): _ten_day_average(connection, keys[n], start) for n, start in starts}
        averages.replace_ten_day(connection, windows)


def _open_neighbours(connection: Connection, touched: set[tuple[int, int]]) -> set[tuple[int, int]]:
    """Days before touched ones that have no value: a reading a day later may give them one."""
    before = {(number, mjd - 1) for number, mjd in touched} - touched
    if not before:
        return before
    days = [mjd for _, mjd in before]
    return before - averages.days_known(connection, min(days), max(days))


def _ten_day_average(connection: Connection, key: SeriesKey, start: int) -> Average | None:
    mjd, values = averages.daily(connection, key, start, start + WINDOW_DAYS - 1)
    if key.quantity == Quantity.OFFSET:
        return phase_average(mjd - start, values)
    return level_average(values)
