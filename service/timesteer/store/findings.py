"""What the watch has found lately. Each finding enters the audit trail once."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.instants import mjd_of
from timesteer.store import audit, progress
from timesteer.store.audit import Stamp

_MARK = "findings"
KEPT_DAYS, TRACK_JUMP = 90, "track jump"


class Finding(NamedTuple):
    source: str  # a clock, a reference or a receiver
    kind: str
    mjd: float
    text: str


def recent(connection: Connection) -> list[Finding]:
    return [Finding(*each) for each in progress.mark(connection, _MARK) or []]


def report(
    connection: Connection, stamp: Stamp, event: str, found: Iterable[Finding], same_days: float
) -> list[Finding]:
    """Returns the news. Late values can shift a finding's date; by `same_days` it is the same."""
    known, news = recent(connection), list[Finding]()
    for finding in found:
        alike = (each for each in known + news if each[:2] == finding[:2])
        if not any(abs(each.mjd - finding.mjd) <= same_days for each in alike):
            audit.record(connection, stamp, event, finding.text)
            news.append(finding)
    if news:
        kept = [each for each in known if each.mjd > mjd_of(stamp.time_ns) - KEPT_DAYS]
        progress.set_mark(connection, _MARK, kept + news)
    return news
