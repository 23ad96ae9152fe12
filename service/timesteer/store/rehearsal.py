"""A dry run of imports. It only reads, and keeps in memory what they would have stored."""

import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from sqlalchemy import Connection, create_engine

from timesteer.errors import InputError
from timesteer.store.database import Database
from timesteer.store.imports import Run, Watch
from timesteer.store.tables import metadata


class Rehearsal:
    """Of one file after another. Each meets what those before it would have stored."""

    def __init__(self, database: Database) -> None:
        """It refuses a database that an import would refuse."""
        self._database, self._exists = database, database.revision() is not None
        self._kept: defaultdict[Hashable, list[Any]] = defaultdict(list)
        if self._exists:
            database.require_current()
        if path := database.path:
            place = path if path.exists() else path.parent
            if not os.access(place, os.W_OK):
                cause = "cannot be written by this user" if place.exists() else "does not exist"
                raise InputError(f"{place}: {cause}, so nothing could be imported.")

    @contextmanager
    def importing(self, watch: Watch) -> Iterator[Run]:
        with self._view() as connection:
            yield _DryRun(connection, self._kept, watch)

    def _view(self) -> AbstractContextManager[Connection]:
        return self._database.read() if self._exists else _empty_tables()


class _DryRun(Run):
    def __init__(
        self, connection: Connection, kept: defaultdict[Hashable, list[Any]], watch: Watch
    ) -> None:
        super().__init__(0, watch)
        self._connection, self._kept = connection, kept

    def connection(self) -> Connection:
        self._watch.check(False)
        return self._connection

    def last(self) -> Connection:
        return self.connection()

    def pause(self) -> None:
        self._watch.check(False)

    def write(self, key: Hashable, rows: object, action: Callable[[], object]) -> None:
        self._kept[key].append(rows)

    def unwritten(self, key: Hashable) -> Sequence[Any]:
        return self._kept[key]


@contextmanager
def _empty_tables() -> Iterator[Connection]:
    engine = create_engine("sqlite://")
    try:
        with engine.connect() as connection:
            metadata.create_all(connection, checkfirst=False)
            yield connection
    finally:
        engine.dispose()
