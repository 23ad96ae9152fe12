"""Backups. Each is one SQLite file, whichever kind of database it came from or goes to."""

import os
import tempfile
import zlib
from contextlib import closing
from pathlib import Path

from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import Connection, func, inspect, select
from sqlalchemy.exc import DBAPIError

from timesteer.errors import InputError
from timesteer.steering.actuation.events import Hold
from timesteer.store import actuation, proposals
from timesteer.store.audit import Stamp
from timesteer.store.database import Database, head_revision
from timesteer.store.tables import metadata

_ROWS_AT_ONCE = 20_000
_PROPOSALS_READ = 100


def back_up(database: Database, path: Path) -> None:
    """Of one instant, while the daemon goes on. The file appears whole, and replaces nothing."""
    if path.exists():
        raise InputError(f"{path}: exists already. A backup replaces nothing.")
    revision = database.existing_revision()
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".backup-") as folder:
            partial = Path(folder, "partial.db")
            if database.path:
                database.vacuum_into(partial)
            else:
                with closing(Database(partial, durable=False)) as copy:
                    copy.migrate(revision)
                    with database.read() as source, copy.write() as target:
                        _copy_rows(source, target)
            with partial.open("rb") as file:
                os.fsync(file.fileno())
            partial.chmod(0o600)
            partial.rename(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error
    except DBAPIError as error:
        raise InputError(f"{path}: the backup failed: {error.orig}.") from error


def upgrade(database: Database, beside: Path) -> None:
    """Create the tables, or back them up and then bring them up to date."""
    revision = database.revision()
    if revision == head_revision():
        return
    if revision:
        names = (
            beside.with_name(f"{beside.name}.schema-{revision}" + f".{n}" * bool(n))
            for n in range(10**6)
        )
        back_up(database, next(name for name in names if not name.exists()))
    database.migrate()


def restore(path: Path, database: Database, stamp: Stamp) -> None:
    """Into an empty database. Steering holds, since the actuator may have moved on since."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file.")
    with tempfile.TemporaryDirectory(prefix="timesteer-restore-") as folder:
        with closing(Database(path)) as original:
            if problems := verify(original)[1]:
                raise InputError(f"{path}: {problems[0]}")
            back_up(original, Path(folder, "copy.db"))
        with closing(Database(Path(folder, "copy.db"), durable=False)) as copy:
            copy.migrate()
            if database.revision() is None:
                database.migrate()
            database.require_current()
            with copy.read() as source, database.write() as target:
                if any(target.execute(select(t).limit(1)).first() for t in metadata.sorted_tables):
                    raise InputError(f"{database.name}: is not empty. Restore into a new database.")
                _copy_rows(source, target)
                reason = "The database was restored. Check the actuator's rate."
                actuation.feed(target, stamp, Hold(reason))


def verify(database: Database) -> tuple[dict[str, int], list[str]]:
    """The rows in each table, and what is wrong."""
    current, problems, counts = database.existing_revision() == head_revision(), [], {}
    try:
        with database.read() as connection:
            if database.path:
                found = connection.exec_driver_sql("PRAGMA integrity_check").scalars()
                problems += [f"is damaged: {text}." for text in found if text != "ok"]
                orphans = connection.exec_driver_sql("PRAGMA foreign_key_check")
                problems += [f"{t} refers to a missing row." for t in {row[0] for row in orphans}]
            if current and compare_metadata(MigrationContext.configure(connection), metadata):
                problems.append("its tables are not those of its schema's version.")
            for name in sorted(set(inspect(connection).get_table_names()) & metadata.tables.keys()):
                count = select(func.count()).select_from(metadata.tables[name])
                counts[name] = connection.execute(count).scalar_one()
            for each in proposals.newest(connection, _PROPOSALS_READ) if current else ():
                proposals.grounds(connection, each.id)
            if current:
                actuation.state(connection)
    except (DBAPIError, ValueError, zlib.error) as error:
        problems.append(f"is damaged: {getattr(error, 'orig', error)}.")
    return counts, problems


def _copy_rows(source: Connection, target: Connection) -> None:
    """The tables and columns that the target has. Its schema may be an older one."""
    schema = inspect(target)
    for table in (each for each in metadata.sorted_tables if schema.has_table(each.name)):
        columns = [table.c[each["name"]] for each in schema.get_columns(table.name)]
        query = select(*columns).order_by(*table.primary_key)
        rows = source.execute(query, execution_options={"yield_per": _ROWS_AT_ONCE})
        for part in rows.mappings().partitions(_ROWS_AT_ONCE):
            target.execute(table.insert(), [dict(row) for row in part])
        if "id" in table.c and target.dialect.name == "postgresql":
            sequence = func.pg_get_serial_sequence(table.name, "id")
            target.execute(select(func.setval(sequence, func.max(table.c.id))))
