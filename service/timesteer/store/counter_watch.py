"""What the watch of the counters has found, and how far it has come."""

from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.laboratory.situation import SETTLING_NS
from timesteer.steering.actuation.state import Rate
from timesteer.store import holds, progress, time_steps

_MARK = "counters"


class Watched(NamedTuple):
    master: str
    until_ns: int  # the master's newest reading that was looked at
    break_ns: int  # its last jump or false reading, across which no slope is fitted
    stuck: dict[str, list[float]]  # by clock: since when, and at which reading
    jump: tuple[int, str] | None  # when the last was, and what to say of it
    scatter_ns: float = 0.0  # of the master's readings


def read(connection: Connection) -> Watched:
    return Watched(*progress.mark(connection, _MARK) or ("", 0, 0, {}, None))


def save(connection: Connection, watched: Watched) -> None:
    progress.set_mark(connection, _MARK, list(watched))


def note_break(connection: Connection, time_ns: int) -> None:
    save(connection, read(connection)._replace(break_ns=time_ns))


def check_start_ns(connection: Connection, rate: Rate) -> int:
    """Of the readings that may judge this rate. Cables may have been moved during a hold."""
    breaks = read(connection).break_ns, time_steps.last_sent_ns(connection)
    return max(rate.since_ns, holds.last_cleared_ns(connection), *breaks) + SETTLING_NS
