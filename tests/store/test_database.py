import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from timesteer.daemon import actions
from timesteer.errors import InputError
from timesteer.store.database import Database
from timesteer.store.tables import metadata


@pytest.fixture
def database(tmp_path):
    with closing(Database(tmp_path / "100% a?b.db")) as database:
        yield database


def test_migrations_make_exactly_the_tables_of_the_code_and_can_be_repeated(database):
    database.migrate()
    database.migrate()
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
    assert database.path.stat().st_size > 0


def test_a_newer_schema_is_refused(database):
    database.migrate()
    with database.write() as connection:
        connection.exec_driver_sql("update alembic_version set version_num = '9999'")
    for open_it in (database.migrate, database.require_current):
        with pytest.raises(InputError, match="newer release"):
            open_it()


def test_a_file_that_is_no_database_is_refused_and_left_alone(database):
    database.path.write_text("my notes\n" * 100)
    with pytest.raises(InputError, match="cannot be used as a database"):
        database.migrate()
    assert database.path.read_text() == "my notes\n" * 100


def test_a_command_beside_the_daemon_creates_no_database(database):
    with pytest.raises(InputError, match="no database yet"):
        database.require_current()
    assert not database.path.exists()


def test_measurements_and_the_audit_trail_can_only_be_appended_to(bench):
    bench.act(actions.exclude, bench.config, "room", (0, 1), "test")
    with closing(sqlite3.connect(bench.config.database.path)) as connection:
        for table in ("readings", "tracks", "reference_values", "exclusions", "events"):
            for statement in (f"delete from {table}", f"update {table} set id = id + 100000"):
                with pytest.raises(sqlite3.IntegrityError, match="only appended to"):
                    connection.execute(statement)
