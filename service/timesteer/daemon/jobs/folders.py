"""Importing each new or changed file of a folder, once, and all or nothing."""

import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.errors import InputError
from timesteer.store import progress
from timesteer.store.database import Database

_NOT_DATA = ("~", ".tmp", ".part", ".swp", "MD5SUMS", "Thumbs.db", "desktop.ini")
_log = logging.getLogger(__name__)


class Parsed(NamedTuple):
    store: Callable[[Connection], None]
    warnings: Sequence[str]


def import_folder(
    database: Database, source: str, folder: Path, parse: Callable[[Path], Parsed], how: str = ""
) -> list[str]:
    """Returns the problems: why files are refused, and what was skipped in those just read.

    A refused file is tried again at each run. `how` names the settings that decide how files are
    read; when it changes, all are read again.
    """
    with database.read() as connection:
        known = progress.files(connection, source)
    present, problems = _stamps(folder, how), []
    for path_name, stamp in sorted(present.items()):
        name = _printable(path_name)
        if known.pop(name, None) == stamp:
            continue
        try:
            parsed = parse(folder / path_name)
        except InputError as error:
            problems.append(_printable(str(error)))
            continue
        with database.write() as connection:
            parsed.store(connection)
            progress.note_file(connection, source, name, stamp)
        _log.info("imported", extra={"fields": {"source": source, "file": name}})
        for warning in map(_printable, parsed.warnings):
            _log.warning("skipped", extra={"fields": {"source": source, "detail": warning}})
            problems.append(warning)
    if known:
        with database.write() as connection:
            for name in known:
                progress.forget_file(connection, source, name)
    return problems


def _stamps(folder: Path, how: str) -> dict[str, str]:
    try:
        with os.scandir(folder) as entries:
            return {
                entry.name: f"{entry.stat().st_size} {entry.stat().st_mtime_ns} {how}"
                for entry in entries
                if entry.is_file()
                and not entry.name.startswith((".", "~"))
                and not entry.name.endswith(_NOT_DATA)
            }
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be read: {error.strerror}.") from error


def _printable(text: str) -> str:
    """A file's name need not be valid Unicode."""
    return text.encode(errors="backslashreplace").decode()
