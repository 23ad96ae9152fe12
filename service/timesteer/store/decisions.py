"""What is known of the last decisions, beside the proposals that they made."""

from sqlalchemy import Connection

from timesteer.store import progress, proposals

_NONE_NEEDED, _VOID = "propose", "void decisions"


def void(connection: Connection) -> None:
    """The proposals so far no longer stand for their day or their interval."""
    newest = proposals.newest(connection, 1)
    progress.set_mark(connection, _VOID, newest[0].id if newest else 0)
    progress.set_mark(connection, _NONE_NEEDED, 0)


def last_void(connection: Connection) -> int:
    """The number of the last proposal that no longer stands; zero if all do."""
    return progress.mark(connection, _VOID) or 0


def note_none_needed(connection: Connection, day: int) -> None:
    progress.set_mark(connection, _NONE_NEEDED, day)
    progress.set_mark(connection, _VOID, 0)


def none_needed_day(connection: Connection) -> int:
    return progress.mark(connection, _NONE_NEEDED) or 0
