"""Move old raw readings to compressed files, one for each series and day."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from sqlalchemy import ColumnElement

from timesteer.daemon.jobs import strays
from timesteer.daemon.jobs.archive_faults import report_faults
from timesteer.errors import InputError
from timesteer.instants import day_of, instant_of
from timesteer.laboratory import daily
from timesteer.laboratory.context import Context
from timesteer.store import archives, imports, readings
from timesteer.store.archive_files import SeriesArchive
from timesteer.store.readings import Row

_FILES_IN_A_RUN = 50  # so that a backlog does not keep a decision waiting
_ROWS_IN_A_FILE = 200_000


def run(context: Context) -> None:
    """It also clears away an import that was killed. While one runs, it waits for its next turn."""
    with context.database.import_lock() as free:
        if free:
            imports.discard_unfinished(context.database, context.time.now_ns())
            if _knows_the_archive(context):
                _archive(context)


def _knows_the_archive(context: Context) -> bool:
    """False while there are more files to take in than one run can."""
    section = context.config.database
    with context.database.read() as connection:
        known = archives.files(connection)
    if known and section.keep_raw_days:
        last = section.archive / Path(known[-1]).parts[0]
        if not last.is_dir():
            raise InputError(
                f"{last} is gone from the archive, so nothing more is moved there. Mount its disk. "
                "If you have taken the files away on purpose, make that folder again."
            )
    taken = filter(
        None, (strays.take_in(context, *each) for each in strays.find(context, set(known)))
    )
    return len(list(islice(taken, _FILES_IN_A_RUN))) < _FILES_IN_A_RUN


def _archive(context: Context) -> None:
    keep_days = context.config.database.keep_raw_days
    if keep_days is None or context.host_date.fault():
        return
    with context.database.read() as connection:
        if daily.is_behind(connection):
            return
        # Only what the daily values have taken in. The last of it stays, so that no id is reused.
        below_id = daily.taken_in(connection)[0]
        series = readings.series_ids(connection)
    now_ns = context.time.now_ns()
    which, kept_ns = archives.may_go(below_id, now_ns), instant_of(day_of(now_ns) - keep_days)
    batches = (
        (key, *batch)
        for key, number in series.items()
        for batch in _oldest_batches(context, number, which, kept_ns)
    )
    for key, ids, rows in islice(batches, _FILES_IN_A_RUN):
        faults: list[str] = []
        files = SeriesArchive(context.config.database.archive, key, faults).keep(rows)
        report_faults(context, key, faults)
        with context.database.turns() as turn:
            archives.remove(turn, ids, instant_of(day_of(rows[0][0]) + 1), files)


def _oldest_batches(
    context: Context, number: int, which: ColumnElement[bool], kept_ns: int
) -> Iterator[tuple[list[int], list[Row]]]:
    """Each is of one day, and must be removed before the next is asked for."""
    day_ns = -(2**62), 0
    while True:
        with context.database.read() as connection:
            oldest_ns = archives.oldest_ns(connection, number, (day_ns[0], kept_ns), which)
            if oldest_ns is None:
                return
            day_ns = oldest_ns, instant_of(day_of(oldest_ns) + 1)
            batch = archives.first_rows(connection, number, day_ns, which, _ROWS_IN_A_FILE)
        yield batch
