"""A command's access to the database of a laboratory, beside its daemon."""

import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from timesteer.daemon.actions import plain_text
from timesteer.daemon.config import Config
from timesteer.daemon.config_file import load_config
from timesteer.daemon.status import Status, read_status
from timesteer.daemon.timebase import Timebase, timebase_of
from timesteer.errors import InputError
from timesteer.store.audit import Stamp
from timesteer.store.database import Database


class Laboratory(NamedTuple):
    config: Config
    connection: Connection
    time: Timebase

    def stamp(self, operator: str | None) -> Stamp:
        name = _login_name() if operator is None else operator
        return Stamp(self.time.now_ns(), plain_text(name, "operator's name"))

    def status(self) -> Status:
        return read_status(self.connection, self.config, self.time)


@contextmanager
def open_laboratory(config_path: Path, *, write: bool = False) -> Iterator[Laboratory]:
    """One transaction."""
    config = load_config(config_path)
    database = Database(config.database.path)
    try:
        database.require_current()
        with database.write() if write else database.read() as connection:
            yield Laboratory(config, connection, timebase_of(config))
    except DBAPIError as error:
        raise InputError(f"{database.path}: {error.orig}. Nothing was changed.") from error
    finally:
        database.close()


def _login_name() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"
