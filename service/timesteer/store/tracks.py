"""Satellite tracks, by receiver."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select

from timesteer.formats.cggtts_rows import TrackLine
from timesteer.instants import nearest_day
from timesteer.metrology.tracks import Tracks
from timesteer.store import import_records, imports
from timesteer.store.import_records import Record
from timesteer.store.tables import tracks

_IN_SPAN = (
    tracks.c.receiver == bindparam("receiver"),
    tracks.c.start_ns.between(bindparam("start_ns"), bindparam("end_ns")),
)
_LINES = select(*tracks.c["line", "satellite", "signal", "start_ns", "import_number"]).where(
    _IN_SPAN[0],
    tracks.c.start_ns.in_(bindparam("starts", expanding=True)),
    imports.counts(tracks) | (tracks.c.import_number == bindparam("own")),
)
_TRACKS = (
    select(
        *tracks.c["satellite", "signal", "start_ns", "length_s"],
        *tracks.c["elevation_deg", "refsys_ns", "dsg_ns"],
    )
    .where(*_IN_SPAN, imports.counts(tracks))
    .order_by(tracks.c.id)
)
_STARTS = select(tracks.c.receiver, tracks.c.start_ns).distinct()
_TOUCHED = _STARTS.where(tracks.c.id > bindparam("after"), imports.counts(tracks))


class Stored(NamedTuple):
    text: str
    satellite: str
    signal: str
    start_ns: int
    import_number: int | None


def beside(
    connection: Connection, receiver: str, batch: Sequence[TrackLine], own: int | None = None
) -> list[Stored]:
    """The rows that start when one of these does, with those of the unfinished import `own`."""
    starts = list({line.track.start_ns for line in batch})
    rows = connection.execute(_LINES, {"receiver": receiver, "starts": starts, "own": own})
    return [Stored(*row) for row in rows]


def not_among(known: Sequence[Stored], batch: Sequence[TrackLine]) -> list[TrackLine]:
    """Each once. A changed row is another row."""
    texts = {each.text for each in known}
    return list({line.text: line for line in batch if line.text not in texts}.values())


def insert(
    connection: Connection, receiver: str, new: Sequence[TrackLine], number: int | None = None
) -> None:
    shared = {"receiver": receiver, "import_number": number}
    if rows := [{**shared, "line": line.text, **vars(line.track)} for line in new]:
        connection.execute(tracks.insert(), rows)


def append(connection: Connection, receiver: str, batch: Sequence[TrackLine]) -> int:
    """Store a receiver's rows that are not stored yet, and count them."""
    if not batch:
        return 0
    known, texts = beside(connection, receiver, batch), {line.text for line in batch}
    insert(connection, receiver, new := not_among(known, batch))
    passed = ((each.import_number, each.start_ns) for each in known if each.text in texts)
    import_records.note_passed_over(connection, passed)
    return len(new)


def between(connection: Connection, receiver: str, start_ns: int, end_ns: int) -> Tracks:
    """In the order of their arrival."""
    span = {"receiver": receiver, "start_ns": start_ns, "end_ns": end_ns}
    return Tracks.of(connection.execute(_TRACKS, span).all())


def last_id(connection: Connection) -> int:
    return imports.settled_id(connection, tracks)


def days_touched(connection: Connection, receivers: Sequence[str], after_id: int) -> set[int]:
    """The nearest midnights, as MJDs, of these receivers' tracks with later ids."""
    rows = connection.execute(_TOUCHED, {"after": after_id})
    return {nearest_day(start_ns) for receiver, start_ns in rows if receiver in receivers}


def days_of(connection: Connection, receivers: Collection[str], record: Record) -> set[int]:
    """As `days_touched`, of the tracks of one import, even if it is undone."""
    rows = connection.execute(_STARTS.where(record.rows_in(tracks)))
    return {nearest_day(start_ns) for receiver, start_ns in rows if receiver in receivers}
