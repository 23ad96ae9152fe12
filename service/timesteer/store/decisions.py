"""What is known of the last decisions, beside the proposals that they made."""

from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.store import progress, proposals

_NONE_NEEDED, _VOID = "propose", "void decisions"


class Void(NamedTuple):
    """The proposals up to this one no longer stand for their day or their interval."""

    proposal: int
    why: str


def void(connection: Connection, why: str) -> None:
    newest = proposals.newest(connection, 1)
    progress.set_mark(connection, _VOID, [newest[0].id, why] if newest else [])
    progress.set_mark(connection, _NONE_NEEDED, 0)


def voided(connection: Connection) -> Void:
    return Void(*progress.mark(connection, _VOID) or (0, ""))


def note_none_needed(connection: Connection, day: int) -> None:
    progress.set_mark(connection, _NONE_NEEDED, day)
    progress.set_mark(connection, _VOID, [])


def none_needed_day(connection: Connection) -> int:
    return progress.mark(connection, _NONE_NEEDED) or 0
