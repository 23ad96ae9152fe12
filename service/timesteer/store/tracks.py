"""Satellite tracks, by receiver."""

from collections.abc import Sequence

from sqlalchemy import Connection, bindparam, func, select

from timesteer.formats.cggtts_rows import TrackLine
from timesteer.instants import nearest_day
from timesteer.metrology.tracks import Tracks
from timesteer.store.tables import tracks

_IN_SPAN = (
    tracks.c.receiver == bindparam("receiver"),
    tracks.c.start_ns.between(bindparam("start_ns"), bindparam("end_ns")),
)
_LINES = select(tracks.c.line).where(*_IN_SPAN)
_TRACKS = (
    select(
        *tracks.c["satellite", "signal", "start_ns", "length_s"],
        *tracks.c["elevation_deg", "refsys_ns", "dsg_ns"],
    )
    .where(*_IN_SPAN)
    .order_by(tracks.c.id)
)
_LAST_ID = select(func.coalesce(func.max(tracks.c.id), 0))
_STARTS = select(tracks.c.receiver, tracks.c.start_ns).where(tracks.c.id > bindparam("after"))


def append(connection: Connection, receiver: str, batch: Sequence[TrackLine]) -> int:
    """Store the rows that are not stored yet, and count them. A changed row is kept too."""
    if not batch:
        return 0
    starts = [line.track.start_ns for line in batch]
    span = {"receiver": receiver, "start_ns": min(starts), "end_ns": max(starts)}
    known = set(connection.scalars(_LINES, span))
    new = {line.text: line.track for line in batch if line.text not in known}
    rows = [{"receiver": receiver, "line": text, **vars(track)} for text, track in new.items()]
    if rows:
        connection.execute(tracks.insert(), rows)
    return len(rows)


def between(connection: Connection, receiver: str, start_ns: int, end_ns: int) -> Tracks:
    """In the order of their arrival."""
    span = {"receiver": receiver, "start_ns": start_ns, "end_ns": end_ns}
    return Tracks.of(connection.execute(_TRACKS, span).all())


def last_id(connection: Connection) -> int:
    return int(connection.execute(_LAST_ID).scalar_one())


def days_touched(connection: Connection, receivers: Sequence[str], after_id: int) -> set[int]:
    """The nearest midnights, as MJDs, of these receivers' tracks with later ids."""
    rows = connection.execute(_STARTS, {"after": after_id})
    return {nearest_day(start_ns) for receiver, start_ns in rows if receiver in receivers}
