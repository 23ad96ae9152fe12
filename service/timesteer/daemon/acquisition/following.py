"""The new lines of files that another program appends to, renames, truncates and replaces."""

import glob
import json
import math
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from timesteer.formats.log_files import head_of, log_text, matching
from timesteer.formats.text import LONGEST_LINE
from timesteer.printable import storable
from timesteer.units import NS_PER_HOUR

_PART_BYTES, _SIGN_BYTES = 2**17, 256
_ABANDONED_NS = NS_PER_HOUR  # by which a file is older than the newest


@dataclass
class Place:
    """How far a file has been read."""

    offset: int = 0
    number: int = 0  # of the last line read
    sign: int = 0  # of the first and last bytes read, by which the file is known again
    unread: int = 0  # bytes that were seen to wait
    last_ns: int = 0  # the instant of the last line that had one; whoever reads the lines sets it

    def fits(self, file: BinaryIO) -> bool:
        return self.sign == _sign(file, self.offset)


class Part(NamedTuple):
    path: Path
    place: Place
    lines: list[tuple[int, str]]  # each with its number
    head: list[str]  # the first lines of the file


def _sign(file: BinaryIO, offset: int) -> int:
    size = min(offset, _SIGN_BYTES)
    return zlib.crc32(b"".join(os.pread(file.fileno(), size, at) for at in (0, offset - size)))


class Follower:
    """The newest file stays open, so that its last lines are read even after it is removed."""

    def __init__(self, pattern: Path, not_before_ns: int, saved: Mapping[str, str]) -> None:
        """`saved` is what `changes` has said."""
        self._pattern, self._not_before_ns = pattern, not_before_ns
        self._places = {name: Place(**json.loads(text)) for name, text in saved.items()}
        self._touched: set[str] = set()
        self._unseen = set(saved)  # since the daemon started
        self._stamps: dict[str, tuple[int, int, int]] = {}  # of files when read to their end
        self._open: tuple[Path, BinaryIO] | None = None
        self.lost: list[tuple[int, str]] = []  # how many lines, and why

    def changes(self) -> dict[str, str | None]:
        """By file name, the places that have moved since the last call; None for those gone."""
        touched, self._touched = self._touched, set()
        return {n: json.dumps(vars(p)) if (p := self._places.get(n)) else None for n in touched}

    def parts(self) -> Iterator[Part]:
        """A part counts as read once it is given. The caller may stop after any."""
        if self._open:
            yield from self._read(*self._open)
        files, trouble = self._files(), None
        if moved := [name for name in self._places if self._has_moved(name, files)]:
            self._follow(moved)
            files = self._files()
        if not files:
            raise FileNotFoundError(2, "no such file")
        self._unseen.clear()
        newest_ns = max(status.st_mtime_ns for _, status in files.values())
        for name, (path, status) in files.items():
            if name not in self._places and status.st_mtime_ns < self._not_before_ns:
                continue
            try:
                if self._stamps.get(name) != _stamp(status):
                    self.close()
                    self._open = path, path.open("rb", buffering=0)
                    self._places.setdefault(name, Place())
                    yield from self._read(*self._open)
                    self._stamps[name] = _stamp(status)
                if status.st_mtime_ns < newest_ns - _ABANDONED_NS:
                    self._give_up_last_line(path, status.st_size)
            except OSError as error:  # one file must not keep the others waiting
                trouble = error
        if trouble:
            raise trouble

    def _give_up_last_line(self, path: Path, size: int) -> None:
        """It will never get its end. It may have been cut short, so it is not taken for a value."""
        place = self._places[name := storable(path.name)]
        if place.offset < size:
            with path.open("rb", buffering=0) as file:
                if log_text(os.pread(file.fileno(), LONGEST_LINE, place.offset)).strip(" \t\x1a"):
                    self.lost.append((1, f"The last line of {path} has no end."))
                place.offset, place.sign = size, _sign(file, size)
            self._touched.add(name)

    def _files(self) -> dict[str, tuple[Path, os.stat_result]]:
        """Those that match, and those that have been renamed from them, as by logrotate."""
        pattern = self._pattern
        rotated = pattern.parent.glob(f"{pattern.name}[.-][0-9]*") if pattern.suffix else ()
        folder = matching(pattern, also=[*self._places, *(path.name for path in rotated)])
        return {storable(path.name): (path, status) for path, status in folder}

    def _has_moved(self, name: str, files: Mapping[str, tuple[Path, os.stat_result]]) -> bool:
        """Whether that name no longer leads to what was read under it."""
        if name not in files:
            return True
        path, status = files[name]
        return _stamp(status) != self._stamps.get(name) and self._is_in(name, path) is False

    def _follow(self, names: list[str]) -> None:
        """A file that was renamed, or copied and emptied, takes its place along.

        It is known by a dated line. Another counter's log may have the same heading.
        """
        folder, heirs = matching(self._pattern.with_name("*")), dict[str, Place]()
        if not folder:  # as when a share is not mounted: its files may come back
            return
        taken = self._places.keys() - names
        for name in names:
            place = self._places[name]
            others = (p for p, status in folder if status.st_size >= place.offset and place.last_ns)
            heir = next((p for p in others if p.name not in taken and self._is_in(name, p)), None)
            if heir:
                heirs[storable(heir.name)] = place
            else:
                self._note_gone(self._pattern.with_name(name), place)
        self.close()
        for name in names:
            del self._places[name]
            self._stamps.pop(name, None)
        self._places |= heirs
        self._touched |= {*names, *heirs}

    def _note_gone(self, path: Path, place: Place) -> None:
        """An old file that is simply removed is no loss."""
        packed = list(path.parent.glob(f"{glob.escape(path.name)}*.gz"))
        rotated = path.name in self._unseen and (path.exists() or packed)
        if place.unread:
            lines = math.ceil(place.unread * place.number / place.offset)
            self.lost.append((lines, f"About so many were unread when {path} went."))
        elif rotated and place.offset % 2**32 not in map(_unpacked_size, packed):
            why = f"That is a guess: {path} was packed or moved while the daemon was stopped"
            self.lost.append((1, f"{why}, and had been read up to line {place.number}."))

    def _is_in(self, name: str, path: Path) -> bool | None:
        """None if that file cannot be read."""
        with suppress(OSError), path.open("rb", buffering=0) as file:
            return self._places[name].fits(file)
        return None

    def _read(self, path: Path, file: BinaryIO) -> Iterator[Part]:
        """A line without its end is left for later."""
        place = self._places[name := storable(path.name)]
        while data := os.pread(file.fileno(), _PART_BYTES, place.offset):
            if not place.fits(file):
                return
            lines = []
            for line in data.splitlines(keepends=True):
                if not line.endswith((b"\n", b"\r")):
                    if len(line) < LONGEST_LINE:
                        break
                    # Zeros are left where a file is emptied under its writer. A line may follow.
                    line = line[: len(line) - len(line.lstrip(b"\0"))] or line
                place.offset += len(line)
                place.number += line.endswith(b"\n")
                lines.append((place.number, log_text(line)))
            if not lines:
                return
            waiting = os.fstat(file.fileno()).st_size - place.offset
            place.sign = _sign(file, place.offset)
            place.unread = waiting if len(data) == _PART_BYTES else 0
            self._touched.add(name)
            yield Part(path, place, lines, head_of(file))

    def close(self) -> None:
        if self._open:
            self._open[1].close()
        self._open = None


def _stamp(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _unpacked_size(path: Path) -> int | None:
    """Modulo 2**32, as a gzip file's last bytes give it."""
    with suppress(OSError), path.open("rb") as file:
        file.seek(-4, os.SEEK_END)
        return int.from_bytes(file.read(), "little")
    return None
