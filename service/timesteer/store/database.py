"""Opening the database, its transactions and its migrations."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Insert, Table
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError, OperationalError

from timesteer.errors import InputError
from timesteer.store.engines import postgresql_engine, sqlite_engine
from timesteer.store.lease import Lease

_PACKAGE = Path(__file__).resolve().parent.parent
_WRITE_LOCK = 0x74696D6573740002


class UnreachableError(InputError):
    """The database server does not answer, or does not let this user in."""


class Database:
    """A SQLite file, or a PostgreSQL database. Either has one writer at a time."""

    def __init__(self, place: Path | URL, *, durable: bool = True) -> None:
        """Only a simulation, which can be run again, may give up being `durable`."""
        self.path = place if isinstance(place, Path) else None
        self.name = str(place)  # a URL hides its password
        self._engine = (
            sqlite_engine(place, durable=durable)
            if isinstance(place, Path)
            else postgresql_engine(place)
        )
        self._lease: Lease | None = None

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view. Keep it short: it keeps the log from being emptied."""
        with self._engine.connect() as connection:
            snapshot = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
            connection.exec_driver_sql("BEGIN" if self.path else snapshot)
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that holds the write lock from its start, so what it reads stays true."""
        with self._engine.begin() as connection:
            lock = f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})"
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.path else lock)
            self.check_lead()
            yield connection

    def lead(self, lease_s: float) -> None:
        """Become the one daemon that steers. On SQLite the daemon's lock file has seen to that."""
        if self.path is None:
            self.revision()
            self._lease = Lease(self._engine, lease_s)
            with self._explained():
                self._lease.acquire()

    def check_lead(self) -> None:
        if self._lease:
            self._lease.check()

    @property
    def deposed(self) -> bool:
        return self._lease is not None and self._lease.taken

    def migrate(self, revision: str = "head") -> None:
        """Create the tables, or bring them up to date, all or nothing."""
        self.revision()
        config = migration_config()
        with self._explained(), self.write() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, revision)

    def require_current(self) -> None:
        """For commands beside the daemon, which must not change the tables under it."""
        if self.existing_revision() != head_revision():
            raise InputError(f"{self.name}: is of an older release. `timesteer run` upgrades it.")

    def existing_revision(self) -> str:
        if (revision := self.revision()) is None:
            raise InputError(f"{self.name}: there is no database yet. `timesteer run` creates it.")
        return revision

    def revision(self) -> str | None:
        if self.path and not self.path.exists():
            return None
        with self._explained(), self.read() as connection:
            revision = MigrationContext.configure(connection).get_current_revision()
        if revision not in {None, *(script.revision for script in _scripts().walk_revisions())}:
            raise InputError(
                f"{self.name}: was written by a newer release (schema {revision}). "
                "Upgrade timesteer."
            )
        return revision

    def size_bytes(self) -> int:
        """Of SQLite, with its log."""
        if self.path:
            files = self.path, self.path.with_name(f"{self.path.name}-wal")
            return sum(file.stat().st_size for file in files if file.exists())
        with self.read() as connection:
            size = connection.exec_driver_sql("SELECT pg_database_size(current_database())")
            return int(size.scalar_one())

    def vacuum_into(self, path: Path) -> None:
        with self._engine.connect() as connection:
            connection.exec_driver_sql("VACUUM INTO ?", (str(path),))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            away = self.path is None and isinstance(error, OperationalError)
            cause = f"{self.name}: cannot be used as a database: {str(error.orig).splitlines()[0]}."
            raise (UnreachableError if away else InputError)(cause) from error

    def close(self) -> None:
        if self._lease:
            self._lease.close()
        self._engine.dispose()


def head_revision() -> str | None:
    return _scripts().get_current_head()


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
        connection.execute(_upsert_statement(table, connection.dialect.name), rows)


@cache
def _upsert_statement(table: Table, dialect: str) -> Insert:
    statement = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    others = {c.name: statement.excluded[c.name] for c in table.c if not c.primary_key}
    return statement.on_conflict_do_update(index_elements=list(table.primary_key), set_=others)


def insert_row(connection: Connection, table: Table, **values: Any) -> int:
    """Insert one row, and return its id."""
    key = connection.execute(table.insert(), values).inserted_primary_key
    assert key is not None
    return int(key[0])
