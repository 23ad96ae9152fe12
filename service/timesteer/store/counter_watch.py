"""What the watch of the counters has found, and how far it has come."""

from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.instants import instant_text
from timesteer.store import progress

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


def stuck_text(clock: str, since_ns: int) -> str:
    return (
        f"The counter of {clock} is stuck: it has given one and the same reading since "
        f"{instant_text(since_ns)}."
    )
