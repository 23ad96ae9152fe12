"""Files of the archive that the database does not know, as after a restore.

Their readings stay where they are. Their daily values are made again.
"""

from collections.abc import Iterator
from functools import partial

from timesteer.daemon.jobs import average
from timesteer.daemon.jobs.archive_faults import report_faults
from timesteer.instants import instant_of
from timesteer.laboratory.context import Context
from timesteer.laboratory.daily import daily_value
from timesteer.store import archives, raw_record, readings
from timesteer.store.archive_files import SeriesArchive
from timesteer.store.readings import Quantity, SeriesKey


def find(context: Context, known: set[str]) -> Iterator[tuple[SeriesKey, int, list[str]]]:
    """Each series and MJD that has such files, with their names."""
    config = context.config
    for source in (*config.clocks, *config.sensors):
        for quantity in Quantity if (config.database.archive / source).is_dir() else ():
            archive = SeriesArchive(config.database.archive, key := SeriesKey(source, quantity), [])
            for day in sorted(archive.files):
                if names := [name for name in archive.names(day) if name not in known]:
                    yield key, day, names


def take_in(context: Context, key: SeriesKey, day: int, names: list[str]) -> bool:
    """False if a file that it needs is damaged or missing. Then nothing is changed."""
    faults, span = list[str](), (instant_of(day - 1), instant_of(day + 2) - 1)
    with context.database.read() as connection:
        folder = context.config.database.archive
        rows = list(raw_record.usable(connection, folder, key, span, faults))
    if faults:
        report_faults(context, key, faults)
        return False
    between = partial(raw_record.between, rows)
    values = {mjd: daily_value(key, mjd, between) for mjd in (day, day + 1)}
    with context.database.turns() as turn:
        number = readings.series_id(turn(), key)
        average.store(turn, {number: key}, {(number, d): v for d, v in values.items() if v})
        archives.note(turn(), instant_of(day + 1), names)
    return True
