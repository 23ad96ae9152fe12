"""Storing a file in many short transactions, so that it still counts whole or not at all.

Its rows carry the import's number. While that number is in `unfinished_imports`, no query sees
them. One import runs at a time, under `Database.import_lock`. So whoever holds that lock and finds
an unfinished import knows that its process has died, and removes its rows.

A finished import has a record in `store.import_records`. Once that is undone, its rows are unseen
again.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import ColumnElement, Connection, FromClause, Select, Table, func, select
from sqlalchemy.exc import DBAPIError

from timesteer.errors import InputError
from timesteer.store import audit, import_records, progress
from timesteer.store.audit import Stamp
from timesteer.store.database import Database, Turns, pieces
from timesteer.store.import_records import Part, Record
from timesteer.store.tables import (
    readings,
    reference_values,
    standard_runs,
    tracks,
    undone_imports,
    unfinished_imports,
)

Row = TypeVar("Row")
_TABLES = (readings, tracks, reference_values, standard_runs)
_MARK, _NAP_S, _IDS_AT_ONCE = "imports", 0.05, 2000
_UNFINISHED = select(unfinished_imports)


def counts(table: FromClause) -> ColumnElement[bool]:
    """A condition for every query on measurements."""
    number = table.c.import_number
    finished = number.not_in(select(unfinished_imports.c.number))
    return number.is_(None) | (finished & number.not_in(select(undone_imports.c.number)))


def unfinished(connection: Connection) -> int | None:
    return connection.scalar(_UNFINISHED)


def settled_id(connection: Connection, table: Table) -> int:
    """No row up to this id will appear or vanish with an import. So far may a job's mark go."""
    if running := connection.execute(_UNFINISHED).first():
        return int(running.last_ids[table.name])
    return _last_id(connection, table)


class Watch(NamedTuple):
    """How whoever has started an import follows it."""

    # Called often, with whether the import waits for another. It may raise.
    check: Callable[[bool], None] = lambda waits: None
    advance: Callable[[int], None] = lambda rows: None  # so many more are dealt with


class Run(ABC):
    """What a file's rows are compared with, and then handed to: an import, or its dry run."""

    def __init__(self, number: int, watch: Watch) -> None:
        self.number, self._watch = number, watch
        self.parts: list[Part] = []

    def begin(self, part: Part) -> Part:
        """The caller goes on to fill it in."""
        self.parts.append(part)
        return part

    def advance(self, rows: int) -> None:
        self._watch.advance(rows)

    def pieces(self, rows: Sequence[Row]) -> Iterator[tuple[Connection, Sequence[Row]]]:
        """A few rows at a time, each with the connection through which to store them."""
        for piece in pieces(rows):
            yield self.connection(), piece
            self.advance(len(piece))

    @abstractmethod
    def connection(self) -> Connection:
        """For one small piece of the work."""

    @abstractmethod
    def last(self) -> Connection:
        """The transaction that makes it count. Anything but its own rows is written in this."""

    @abstractmethod
    def pause(self) -> None:
        """Let the write lock go, before work that needs none."""

    @abstractmethod
    def write(self, key: Hashable, rows: object, action: Callable[[], object]) -> None:
        """`action` stores `rows`. A dry run only keeps them, for `unwritten` with that key."""

    def unwritten(self, key: Hashable) -> Sequence[Any]:
        """What counts as stored although the database lacks it, oldest first."""
        return ()


class Import(Run):
    def __init__(self, turn: Turns, number: int, watch: Watch) -> None:
        super().__init__(number, watch)
        self._turn, self.wrote = turn, False
        self._last: Connection | None = None

    def write(self, key: Hashable, rows: object, action: Callable[[], object]) -> None:
        action()
        self.wrote = True

    def last(self) -> Connection:
        self._last = self.connection()
        return self._last

    def pause(self) -> None:
        if self._last is None:
            self._turn.commit()

    def connection(self) -> Connection:
        self._watch.check(False)
        connection = self._last or self._turn()
        if unfinished(connection) != self.number:  # the server has dropped its lock meanwhile
            raise InputError("The import was interrupted. Try again.")
        return connection


def waiting_up_to(seconds: float) -> Watch:
    deadline = time.monotonic() + seconds

    def check(waits: bool) -> None:
        if waits and time.monotonic() > deadline:
            raise InputError("Another import is running, or the archiving. This must follow it.")

    return Watch(check)


@contextmanager
def importing(database: Database, stamp: Stamp, name: str, watch: Watch) -> Iterator[Import]:
    with alone(database, watch):
        discard_unfinished(database, stamp.time_ns)
        try:
            with database.turns() as turn:
                running = Import(turn, _begin(turn(), name), watch)
                yield running
                _end(running, stamp)
        except Exception:
            with suppress(DBAPIError, InputError):  # else the next import does it, or the daemon
                discard_unfinished(database, stamp.time_ns)
            raise


@contextmanager
def alone(database: Database, watch: Watch) -> Iterator[None]:
    """With no import and no archiving beside it."""
    while True:
        with database.import_lock() as free:
            if free:
                yield
                return
        watch.check(True)
        time.sleep(_NAP_S)


def _begin(connection: Connection, name: str) -> int:
    number: int = (progress.mark(connection, _MARK) or 0) + 1
    row = {"number": number, "name": name, "last_ids": _last_ids(connection)}
    connection.execute(unfinished_imports.insert(), row)
    return number


def _end(run: Import, stamp: Stamp) -> None:
    """One that has stored nothing changes nothing, and leaves its number to the next."""
    connection = run.last()
    begun = connection.execute(_UNFINISHED).one()
    connection.execute(unfinished_imports.delete())
    if run.wrote:
        ids = {name: [begun.last_ids[name] + 1, id_] for name, id_ in _last_ids(connection).items()}
        import_records.add(connection, Record(run.number, stamp, begun.name, ids, run.parts))
        progress.set_mark(connection, _MARK, run.number)


def _last_ids(connection: Connection) -> dict[str, int]:
    return {table.name: _last_id(connection, table) for table in _TABLES}


def _last_id(connection: Connection, table: Table) -> int:
    return connection.scalar(_last_id_of(table)) or 0


@cache
def _last_id_of(table: Table) -> Select[int]:
    return select(func.max(table.c.id))


def discard_unfinished(database: Database, now_ns: int) -> None:
    """Only for the holder of the import lock."""
    with database.read() as connection:
        if (dead := connection.execute(_UNFINISHED).first()) is None:
            return
    with database.turns() as turn:
        for table in _TABLES:
            last_id = _last_id(turn(), table)
            # An earlier release may have begun it, and lacked this table.
            for start in range(dead.last_ids.get(table.name, 0) + 1, last_id + 1, _IDS_AT_ONCE):
                among = table.c.id.between(start, start + _IDS_AT_ONCE - 1)
                turn().execute(table.delete().where(among, table.c.import_number == dead.number))
        connection = turn()
        connection.execute(unfinished_imports.delete())
        progress.set_mark(connection, _MARK, dead.number)
        detail = f"The import of {dead.name} did not finish. Nothing of it is stored."
        audit.record(connection, Stamp(now_ns), "import_discarded", detail)
