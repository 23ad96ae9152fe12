"""What is known of the last decisions, beside the proposals that they made.

A turn is named by its start, as an MJD less the hour of proposals. So daily ones are whole days.
"""

from sqlalchemy import Connection

from timesteer.store import progress, proposals

_NONE_NEEDED, _LEFT_TO_REVIEW, _VOID = "propose", "left to review", "void decisions"


def void(connection: Connection) -> None:
    """The proposals so far no longer stand for their turn or their interval."""
    newest = proposals.newest(connection, 1)
    progress.set_mark(connection, _VOID, newest[0].id if newest else 0)
    progress.set_mark(connection, _NONE_NEEDED, 0)
    if left_to_review_turn(connection):
        progress.set_mark(connection, _LEFT_TO_REVIEW, 0)


def last_void(connection: Connection) -> int:
    """The number of the last proposal that no longer stands; zero if all do."""
    return progress.mark(connection, _VOID) or 0


def note_none_needed(connection: Connection, turn: float) -> None:
    progress.set_mark(connection, _NONE_NEEDED, turn)
    progress.set_mark(connection, _VOID, 0)


def none_needed_turn(connection: Connection) -> float:
    return progress.mark(connection, _NONE_NEEDED) or 0


def note_left_to_review(connection: Connection, turn: float) -> None:
    """This turn made no proposal, since an operator has been asked about an earlier one."""
    progress.set_mark(connection, _LEFT_TO_REVIEW, turn)


def left_to_review_turn(connection: Connection) -> float:
    return progress.mark(connection, _LEFT_TO_REVIEW) or 0
