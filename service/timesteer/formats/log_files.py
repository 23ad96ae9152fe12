"""The files of a counter's log: which they are, and their first and last lines."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from timesteer.formats.counter_log import LogForm, Logged, parse_log

_HEAD_BYTES, _TAIL_BYTES = 2**13, 2**16
_PACKED = (".gz", ".bz2", ".xz", ".zst", ".zip")


def matching(pattern: Path, also: Iterable[str] = ()) -> list[tuple[Path, os.stat_result]]:
    """The oldest first. Only the last part of the path may have wildcards."""
    found = []
    for path in {*pattern.parent.glob(pattern.name), *map(pattern.with_name, also)}:
        try:
            if path.is_file() and path.suffix not in _PACKED:
                found.append((path, path.stat()))
        except FileNotFoundError:
            continue
    return sorted(found, key=lambda entry: (entry[1].st_mtime_ns, entry[0]))


def log_text(data: bytes) -> str:
    """Without its zeros and its byte-order mark, UTF-16 is ASCII."""
    data = data.translate(None, b"\0\xfe\xff").replace(b"\xef\xbb\xbf", b"")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def head_of(file: BinaryIO) -> list[str]:
    return _whole_lines(os.pread(file.fileno(), _HEAD_BYTES, 0))


def read_tail(path: Path, form: LogForm) -> tuple[list[str], Logged]:
    """The last whole lines of a log, and what they hold."""
    with path.open("rb") as file:
        start = max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES)
        lines = _whole_lines(os.pread(file.fileno(), _TAIL_BYTES, start))[bool(start) :]
        return lines, parse_log(lines, head_of(file), str(path), form)


def _whole_lines(data: bytes) -> list[str]:
    return re.split(r"\r\n?|\n", log_text(data))[:-1]
