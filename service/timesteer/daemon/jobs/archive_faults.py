"""Telling the operators of files of the archive that are damaged or missing."""

from timesteer.instants import mjd_of
from timesteer.laboratory.context import Context
from timesteer.printable import first_of, storable
from timesteer.store import findings
from timesteer.store.findings import Finding
from timesteer.store.readings import SeriesKey


def report_faults(context: Context, key: SeriesKey, faults: list[str]) -> None:
    """At most once a week for each source."""
    if faults:
        stamp, text = context.stamp(), storable(first_of(faults))
        found = Finding(key.source, "archive", mjd_of(stamp.time_ns), text)
        with context.database.write() as connection:
            findings.report(connection, stamp, "archive_damaged", [found], same_days=7)
