"""A command's access to the database of a laboratory, beside its daemon."""

import getpass
import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from timesteer.config.file import load_config
from timesteer.config.model import Config
from timesteer.errors import InputError
from timesteer.laboratory.databases import database_of
from timesteer.laboratory.timebase import Timebase, timebase_of
from timesteer.operations.actors import command_actor
from timesteer.store.audit import Stamp
from timesteer.store.database import Database

if TYPE_CHECKING:
    from timesteer.laboratory.status import Status

_NAP_S = 0.2


class Laboratory(NamedTuple):
    config: Config
    connection: Connection
    time: Timebase

    def stamp(self, operator: str | None) -> Stamp:
        return stamp_of(self.config, operator)

    def status(self) -> "Status":
        from timesteer.laboratory.status import read_status

        return read_status(self.connection, self.config, self.time)


def stamp_of(config: Config, operator: str | None) -> Stamp:
    name = _login_name() if operator is None else operator
    return Stamp(timebase_of(config).now_ns(), command_actor(name))


@contextmanager
def open_database(config_path: Path, *, create: bool = False) -> Iterator[tuple[Config, Database]]:
    config = load_config(config_path)
    with closing(database_of(config)) as database:
        if create and database.revision() is None:
            database.migrate()
        database.require_current()
        yield config, database


@contextmanager
def transaction(database: Database, *, write: bool) -> Iterator[Connection]:
    try:
        with database.write() if write else database.read() as connection:
            yield connection
    except DBAPIError as error:
        raise InputError(f"{database.name}: {error.orig}. Nothing was changed.") from error


@contextmanager
def open_laboratory(
    config_path: Path, *, write: bool = False, create: bool = False
) -> Iterator[Laboratory]:
    """One transaction."""
    with (
        open_database(config_path, create=create) as (config, database),
        transaction(database, write=write) as connection,
    ):
        yield Laboratory(config, connection, timebase_of(config))


def status_now(config_path: Path) -> "Status":
    with open_laboratory(config_path) as lab:
        return lab.status()


def await_status(
    config_path: Path, done: Callable[["Status"], object], longest_s: float
) -> "Status":
    """The first status that is `done`, or else the last before the time is up."""
    deadline = time.monotonic() + longest_s
    while True:
        status = status_now(config_path)
        if done(status) or time.monotonic() >= deadline:
            return status
        time.sleep(_NAP_S)


def _login_name() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"
