"""One daemon for each database, and so one owner of the actuator."""

import fcntl
import os
from pathlib import Path
from typing import TextIO

from timesteer.errors import InputError


class LockedError(InputError):
    """Another process owns the instruments."""


def acquire_lock(database: Path) -> TextIO:
    """The lock lasts until the returned file is closed, or the process dies."""
    path = Path(f"{database.resolve()}.lock")
    try:
        file = path.open("a+")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        file.seek(0)
        owner = file.read().strip()
        file.close()
        raise LockedError(
            f"{database}: another timesteer (process {owner}) runs on it. "
            "Only one may use the instruments."
        ) from error
    file.truncate(0)
    print(os.getpid(), file=file, flush=True)
    return file
