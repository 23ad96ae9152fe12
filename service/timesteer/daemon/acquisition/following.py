"""The new lines of files that another program appends to, renames, truncates and replaces."""

import os
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from timesteer.formats.text import LONGEST_LINE

_BYTES_PER_LOOK, _START_BYTES = 2**21, 64
_PACKED = (".gz", ".bz2", ".xz", ".zst", ".zip")


def matching(pattern: Path) -> list[tuple[Path, os.stat_result]]:
    """The oldest first. Only the last part of the path may have wildcards."""
    found = []
    for path in pattern.parent.glob(pattern.name):
        try:
            if path.is_file() and path.suffix not in _PACKED:
                found.append((path, path.stat()))
        except FileNotFoundError:
            continue
    return sorted(found, key=lambda entry: (entry[1].st_mtime_ns, entry[0]))


@dataclass
class _Place:
    path: Path
    start: bytes = b""  # the file's first bytes, which tell when it has been written anew
    offset: int = 0
    number: int = 0  # of the last line read
    stamp: tuple[int, int] | None = None  # size and date when it was read to its end


class Follower:
    """The newest file stays open, so that its last lines are read after it has been renamed."""

    def __init__(self, pattern: Path, not_before_ns: int) -> None:
        self._pattern, self._not_before_ns = pattern, not_before_ns
        self._places: dict[tuple[int, int], _Place] = {}
        self._open: tuple[_Place, BinaryIO] | None = None

    def lines(self) -> Iterator[tuple[Path, int, str]]:
        """With their file and number. A backlog comes in parts, over several calls."""
        if self._open and (yield from _read(*self._open)):
            return
        if not (files := matching(self._pattern)):
            raise FileNotFoundError(2, "no such file")
        known, self._places = self._places, {}
        for path, status in files:
            key = status.st_dev, status.st_ino
            self._places[key] = known.get(key) or _Place(path)
        for path, status in files:
            place = self._places[status.st_dev, status.st_ino]
            stamp = (status.st_size, status.st_mtime_ns)
            if place.stamp != stamp and status.st_mtime_ns >= self._not_before_ns:
                self.close()
                place.path = path
                self._open = place, path.open("rb", buffering=0)
                if (yield from _read(*self._open)):
                    return
                place.stamp = stamp

    def close(self) -> None:
        if self._open:
            self._open[1].close()
        self._open = None


def _read(place: _Place, file: BinaryIO) -> Generator[tuple[Path, int, str], None, bool]:
    """Returns whether more is waiting. A line without its end is left for later."""
    start = os.pread(file.fileno(), _START_BYTES, 0)
    if not start.startswith(place.start) or os.fstat(file.fileno()).st_size < place.offset:
        place.offset = place.number = 0
    place.start, data = start, os.pread(file.fileno(), _BYTES_PER_LOOK, place.offset)
    for line in data.splitlines(keepends=True):
        if not line.endswith((b"\n", b"\r")) and len(line) < LONGEST_LINE:
            break
        place.offset, place.number = place.offset + len(line), place.number + line.endswith(b"\n")
        # Without its zeros and its byte-order mark, UTF-16 is ASCII.
        yield (
            place.path,
            place.number,
            line.translate(None, b"\0\xfe\xff\xef\xbb\xbf").decode("latin-1"),
        )
    return len(data) == _BYTES_PER_LOOK
