"""What each import has stored, and which imports are undone. Both are only appended to."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection, Select, Table, func, select

from timesteer.store import progress
from timesteer.store.audit import Stamp
from timesteer.store.database import insert_row
from timesteer.store.tables import imports, undone_imports
from timesteer.units import NS_PER_DAY

UNDO_DAYS = 30  # for which an import's readings stay out of the archive


class Kind(StrEnum):
    READINGS = "readings"
    TRACKS = "tracks"
    VALUES = "values"  # of a reference or link, and the runs of a frequency standard
    CORRECTIONS = "corrections"
    STEPS = "steps"

    @property
    def replaces(self) -> bool:
        """Whether its table is changed, and not only appended to."""
        return self in (Kind.CORRECTIONS, Kind.STEPS)


@dataclass
class Part:
    """What a file holds of one quantity of one source, beside what was stored before."""

    kind: Kind
    source: str
    quantity: str
    new: int = 0
    same: int = 0
    differing: int = 0
    added: int = 0  # the new ones, and those that replace or remove a stored one
    span_ns: tuple[int, int] | None = None  # of all that the file holds
    ends: tuple[float | None, float | None] = (None, None)  # its first and last value
    added_span_ns: tuple[int, int] | None = None
    # Where the kind replaces: the rows that an undo writes, and for steps those that it expects.
    before: tuple[tuple[Any, ...], ...] = ()
    after: tuple[tuple[Any, ...], ...] = ()

    def note_added(self, count: int, first_ns: int, last_ns: int) -> None:
        self.added += count
        self.added_span_ns = _widened(self.added_span_ns, first_ns, last_ns)

    def overlaps(self, other: "Part") -> bool:
        if (self.kind, self.source, self.quantity) != (other.kind, other.source, other.quantity):
            return False
        own, others = self.span_ns, other.span_ns
        return bool(own and others and own[0] <= others[1] and others[0] <= own[1])


class Undo(NamedTuple):
    id: int
    stamp: Stamp
    reason: str | None


class Record(NamedTuple):
    number: int
    stamp: Stamp
    name: str
    ids: dict[str, list[int]]  # by table, the least and greatest id that its rows can have
    parts: list[Part]
    undo: Undo | None = None

    def rows_in(self, table: Table) -> ColumnElement[bool]:
        """A condition that finds its rows without searching the whole table."""
        least, greatest = self.ids[table.name]
        return table.c.id.between(least, greatest) & (table.c.import_number == self.number)

    def parts_of(self, *kinds: Kind) -> list[Part]:
        return [part for part in self.parts if part.kind in kinds]


_PARTS = TypeAdapter(list[Part])
_RECORDS = select(imports, *undone_imports.c["id", "time_ns", "actor", "reason"]).outerjoin_from(
    imports, undone_imports
)
_LAST_UNDO = select(func.max(undone_imports.c.id))


def add(connection: Connection, record: Record) -> None:
    parts = _PARTS.dump_python(record.parts, mode="json", exclude_defaults=True)
    row = {"number": record.number, "name": record.name, "ids": record.ids, "parts": parts}
    connection.execute(imports.insert(), row | record.stamp._asdict())


def undo(connection: Connection, stamp: Stamp, number: int, reason: str | None) -> None:
    insert_row(connection, undone_imports, number=number, reason=reason, **stamp._asdict())


def since(connection: Connection, number: int) -> list[Record]:
    """That of this number, if there is one, and all later ones, in order."""
    query = _RECORDS.where(imports.c.number >= number)
    return _records(connection, query.order_by(imports.c.number))


def newest(connection: Connection, most: int) -> list[Record]:
    """Oldest first."""
    return _records(connection, _RECORDS.order_by(imports.c.number.desc()).limit(most))[::-1]


def undone(connection: Connection, after_id: int = 0) -> list[Record]:
    """Those whose undo has a later id, in the order of their undoing."""
    query = _RECORDS.where(undone_imports.c.id > after_id)
    return _records(connection, query.order_by(undone_imports.c.id))


def last_undo_id(connection: Connection) -> int:
    return connection.scalar(_LAST_UNDO) or 0


def _records(connection: Connection, query: Select[Any]) -> list[Record]:
    return [
        Record(
            number,
            Stamp(time_ns, actor),
            name,
            ids,
            _PARTS.validate_python(parts),
            Undo(undo[0], Stamp(*undo[1:3]), undo[3]) if undo[0] else None,
        )
        for number, time_ns, actor, name, ids, parts, *undo in connection.execute(query)
    ]


def archivable_until_ns(now_ns: int) -> int:
    """The readings of imports up to this instant may go to the archive."""
    return now_ns - UNDO_DAYS * NS_PER_DAY


def archivable(table: Table, now_ns: int) -> ColumnElement[bool]:
    recent = select(imports.c.number).where(imports.c.time_ns > archivable_until_ns(now_ns))
    return table.c.import_number.is_(None) | table.c.import_number.not_in(recent)


def note_passed_over(connection: Connection, found: Iterable[tuple[int | None, int]]) -> None:
    """An instrument or log gave rows that these imports, if any, have stored at these instants."""
    spans: dict[int, tuple[int, int]] = {}
    for number, time_ns in found:
        if number is not None:
            known = spans.get(number) or passed_over(connection, number)
            spans[number] = _widened(known, time_ns, time_ns)
    for number, span in spans.items():
        progress.set_mark(connection, f"passed over for import {number}", span)


def passed_over(connection: Connection, number: int) -> tuple[int, int] | None:
    """The span of what `note_passed_over` was told of this import."""
    span = progress.mark(connection, f"passed over for import {number}")
    return (span[0], span[1]) if span else None


def _widened(span: tuple[int, int] | None, first_ns: int, last_ns: int) -> tuple[int, int]:
    return (min(span[0], first_ns), max(span[1], last_ns)) if span else (first_ns, last_ns)
