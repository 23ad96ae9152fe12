"""Move old raw readings to compressed files, one for each series and day."""

import gzip
import os
from pathlib import Path

from timesteer.daemon.jobs import average
from timesteer.instants import day_of, instant_of
from timesteer.laboratory.context import Context
from timesteer.store import archives, progress, readings
from timesteer.store.readings import SeriesKey

_FILES_IN_A_RUN = 50  # so that a backlog does not keep steering waiting


def run(context: Context) -> None:
    keep_days = context.config.database.keep_raw_days
    if keep_days is None or context.host_date.fault():
        return
    with context.database.read() as connection:
        if average.awaits_exclusions(connection):
            return
        # Only what the daily values have taken in. The last of it stays, so that no id is reused.
        below_id = (progress.mark(connection, average.MARK) or (0, 0))[0]
        series = readings.series_ids(connection)
    first_kept, left = day_of(context.time.now_ns()) - keep_days, _FILES_IN_A_RUN
    for key, number in series.items():
        while left and _archive_oldest_day(context, key, number, below_id, first_kept):
            left -= 1


def _archive_oldest_day(
    context: Context, key: SeriesKey, number: int, below_id: int, first_kept: int
) -> bool:
    with context.database.read() as connection:
        oldest_ns = archives.oldest_ns(connection, number, below_id)
        if oldest_ns is None or (day := day_of(oldest_ns)) >= first_kept:
            return False
        rows = archives.before(connection, number, instant_of(day + 1), below_id)
    lines = (f"{at},{value!r},{'' if raw is None else repr(raw)}\n" for _, at, value, raw in rows)
    name = Path(key.source, key.quantity, f"{day}-{rows[0][0]}.csv.gz")
    _write(context.config.database.archive / name, f"time_ns,value,raw\n{''.join(lines)}".encode())
    with context.database.write() as connection:
        archives.remove(connection, number, instant_of(day + 1), below_id, str(name))
    return True


def _write(path: Path, content: bytes) -> None:
    """It is on the disk, and has been read back, before anything is removed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(gzip.compress(content, 6))
        file.flush()
        os.fsync(file.fileno())
    for folder in path.parents[:4]:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    if gzip.decompress(path.read_bytes()) != content:
        raise OSError(f"{path} does not hold what was written")
