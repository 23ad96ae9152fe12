"""Opening the database, its transactions and its migrations."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Insert, Table, create_engine, event
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.exc import DBAPIError

from timesteer.errors import InputError

_PACKAGE = Path(__file__).resolve().parent.parent
_BUSY_TIMEOUT_S = 10.0


class Database:
    """A SQLite file in write-ahead mode, so that readers never wait for the writer."""

    def __init__(self, path: Path, *, durable: bool = True) -> None:
        """Only a simulation, which can be run again, may give up being `durable`."""
        self.path = path
        self._engine = create_engine(
            URL.create("sqlite", database=str(path)),
            connect_args={"timeout": _BUSY_TIMEOUT_S, "isolation_level": None},
        )

        @event.listens_for(self._engine, "connect")
        def _set_up(connection: sqlite3.Connection, _: object) -> None:
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
            connection.execute("PRAGMA foreign_keys = ON")

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view. Keep it short: it keeps the log from being emptied."""
        with self._engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that holds the write lock from its start, so what it reads stays true."""
        with self._engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def migrate(self) -> None:
        """Create the tables, or bring them up to date, all or nothing."""
        self._revision()
        config = migration_config()
        with self.write() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def require_current(self) -> None:
        """For commands beside the daemon, which must not change the tables under it."""
        revision = self._revision() if self.path.exists() else None
        if revision is None:
            raise InputError(f"{self.path}: there is no database yet. `timesteer run` creates it.")
        if revision != _scripts().get_current_head():
            raise InputError(f"{self.path}: is of an older release. `timesteer run` upgrades it.")

    def _revision(self) -> str | None:
        try:
            with self.read() as connection:
                revision = MigrationContext.configure(connection).get_current_revision()
        except DBAPIError as error:
            raise InputError(f"{self.path}: cannot be used as a database: {error.orig}.") from error
        if revision not in {None, *(script.revision for script in _scripts().walk_revisions())}:
            raise InputError(
                f"{self.path}: was written by a newer release (schema {revision}). "
                "Upgrade timesteer."
            )
        return revision

    def close(self) -> None:
        self._engine.dispose()


def migration_config() -> Config:
    # A wheel carries the migrations inside the package; a checkout has them at its root.
    shipped = _PACKAGE / "migrations"
    folder = shipped if shipped.is_dir() else _PACKAGE.parent.parent / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


@cache
def _scripts() -> ScriptDirectory:
    return ScriptDirectory.from_config(migration_config())


def upsert(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert whole rows, replacing any with the same primary key."""
    if rows:
        connection.execute(_upsert_statement(table), rows)


@cache
def _upsert_statement(table: Table) -> Insert:
    statement = insert(table)
    others = {c.name: statement.excluded[c.name] for c in table.c if not c.primary_key}
    return statement.on_conflict_do_update(index_elements=list(table.primary_key), set_=others)


def insert_row(connection: Connection, table: Table, **values: Any) -> int:
    """Insert one row, and return its id."""
    key = connection.execute(table.insert(), values).inserted_primary_key
    assert key is not None
    return int(key[0])
