"""Where readings wait on disk while the database is away: numbered files of JSON lines."""

import json
import logging
import os
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from timesteer.formats.cggtts_rows import TrackLine
from timesteer.metrology.tracks import Track
from timesteer.store.readings import Quantity, Reading, SeriesKey

Item: TypeAlias = Reading | tuple[str, TrackLine]
_SEGMENT_BYTES = 2**20  # each is stored in one transaction
_log = logging.getLogger(__name__)


class Spool:
    def __init__(self, folder: Path, largest_bytes: int) -> None:
        self._folder, self._largest_bytes = folder, largest_bytes
        self._sizes = {path: path.stat().st_size for path in sorted(folder.glob("*.jsonl"))}
        self._open: Path | None = None

    @property
    def size_bytes(self) -> int:
        return sum(list(self._sizes.values()))

    @property
    def oldest(self) -> Path | None:
        return next(iter(self._sizes), None)

    def append(self, items: Sequence[Item]) -> bool:
        """All or nothing. False if the spool or the disk is full."""
        content = "".join(f"{json.dumps(_plain(item))}\n" for item in items).encode()
        if self.size_bytes + len(content) > self._largest_bytes:
            return False
        if self._open is None or self._sizes.get(self._open, 0) > _SEGMENT_BYTES:
            number = max((int(path.name[:9]) for path in self._sizes), default=0) + 1
            self._open = self._folder / f"{number:09}-{uuid.uuid4().hex}.jsonl"
        size = self._sizes.get(self._open, 0)
        try:
            self._folder.mkdir(exist_ok=True)
            with self._open.open("ab", buffering=0) as file:
                if file.write(content) != len(content):
                    file.truncate(size)
                    return False
                os.fsync(file.fileno())
        except OSError:
            return False
        self._sizes[self._open] = size + len(content)
        return True

    def take(self, segment: Path) -> Iterator[Item]:
        """Its items. From now on it does not grow."""
        self._open = None if self._open == segment else self._open
        for number, line in enumerate(segment.read_bytes().splitlines(), 1):
            try:
                yield _item(json.loads(line))
            except (ValueError, TypeError):  # torn by a crash
                _log.warning("spool_line_lost", extra={"fields": {"file": segment, "line": number}})

    def remove(self, segment: Path) -> None:
        segment.unlink(missing_ok=True)
        del self._sizes[segment]
        self._open = None if self._open == segment else self._open


def _plain(item: Item) -> Sequence[object]:
    if isinstance(item, Reading):
        return *item.key, *item[1:]
    return item[0], item[1].text, vars(item[1].track)


def _item(plain: list[Any]) -> Item:
    if len(plain) == 3:
        return plain[0], TrackLine(Track(**plain[2]), plain[1])
    source, quantity, time_ns, value, raw = plain
    return Reading(SeriesKey(source, Quantity(quantity)), time_ns, value, raw)
