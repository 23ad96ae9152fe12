"""Importing each new or changed file of a folder, once, and all or nothing."""

import logging
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from timesteer.daemon.acquisition.downloads import REFUSED
from timesteer.errors import InputError
from timesteer.formats.text import is_data_file
from timesteer.laboratory.context import Context
from timesteer.operations.importing.sources import Parsed
from timesteer.printable import first_of, storable
from timesteer.store import audit, progress
from timesteer.store.imports import importing, waiting_up_to

_log = logging.getLogger(__name__)


def import_folder(
    context: Context,
    source: str,
    folder: Path,
    parse: Callable[[Path], Parsed],
    how: str = "",
    *,
    deep: bool = False,
) -> list[str]:
    """Returns the problems: why files are refused, and what was skipped in those just read.

    A refused file is tried again at each run. `how` names the settings that decide how files are
    read; when it changes, all are read again.
    """
    database = context.database
    with database.read() as connection:
        known = progress.files(connection, source)
    present = {name: f"{stamp} {how}" for name, stamp in file_stamps(folder, deep=deep)}
    problems = []
    for path_name, stamp in sorted(present.items()):
        name = storable(path_name)
        if known.pop(name, None) == stamp:
            continue
        try:
            parsed = parse(folder / path_name)
        except InputError as error:
            problems.append(storable(str(error)))
            continue
        with importing(database, context.stamp(), name, waiting_up_to(2)) as run:
            if parsed.store(run) and parsed.warnings:
                detail = storable(first_of(parsed.warnings))
                audit.record(run.last(), context.stamp(), "skipped", detail)
            progress.note_file(run.last(), source, name, stamp)
        fields = {"source": source, "file": name, "number": run.number if run.wrote else None}
        fields |= {"read": storable(" ".join(parsed.remarks))} if parsed.remarks else {}
        _log.info("imported", extra={"fields": fields})
        for warning in map(storable, parsed.warnings):
            _log.warning("skipped", extra={"fields": {"source": source, "detail": warning}})
            problems.append(warning)
    if known:
        with database.turns() as turn:
            for name in known:
                progress.forget_file(turn(), source, name)
    return problems


def file_stamps(folder: Path, *, deep: bool) -> Iterator[tuple[str, str]]:
    try:
        with os.scandir(folder) as found:
            entries = [entry for entry in found if is_data_file(entry.name)]
        for entry in entries:
            if entry.is_file():
                yield entry.name, f"{entry.stat().st_size} {entry.stat().st_mtime_ns}"
            elif deep and entry.is_dir(follow_symlinks=False) and entry.name != REFUSED:
                inner = file_stamps(folder / entry.name, deep=deep)
                yield from ((f"{entry.name}/{name}", stamp) for name, stamp in inner)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be read: {error.strerror}.") from error
