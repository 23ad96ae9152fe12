"""Readings on their way from the readers to the database, so that no reader waits for it."""

import threading
from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection

from timesteer.daemon.acquisition.spool import Item, Spool
from timesteer.formats.cggtts_rows import TrackLine
from timesteer.laboratory.context import Context
from timesteer.store import progress, readings, tracks
from timesteer.store.readings import Reading

CAPACITY = 300_000  # items kept in memory when the spool takes no more
_MARK, _SEGMENTS_AT_ONCE, _SEGMENTS_REMEMBERED = "spool", 5, 10


class Inbox:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._lock = threading.Lock()
        self._items: list[Item] = []
        self._saved: set[progress.Activity] = set()
        self.dropped = 0
        section = context.config.database
        folder = section.path.with_name(f"{section.path.name}.spool")
        self.spool = Spool(folder, section.spool_mb * 2**20)

    def add_reading(self, reading: Reading) -> None:
        self._add(reading)

    def add_track(self, receiver: str, line: TrackLine) -> None:
        self._add((receiver, line))

    def _add(self, item: Item) -> None:
        with self._lock:
            if len(self._items) < CAPACITY:
                self._items.append(item)
            else:
                self.dropped += 1

    def flush(self) -> None:
        """Store all that waits, with the activities. After an error it waits in the spool."""
        with self._lock:
            batch = list(self._items)
        activities, safe = set(self._context.activities.snapshot()), False
        try:
            self._drain()
            if batch or activities != self._saved:
                with self._context.database.write() as connection:
                    _store(connection, batch)
                    progress.save_activities(connection, list(activities - self._saved))
            self._saved, safe = activities, True
        finally:
            if batch and (safe or self.spool.append(batch)):
                with self._lock:
                    del self._items[: len(batch)]

    def _drain(self) -> None:
        """A segment's name is committed with its items, so that a crash cannot store it twice."""
        for _ in range(_SEGMENTS_AT_ONCE):
            if (segment := self.spool.oldest) is None:
                return
            with self._context.database.write() as connection:
                stored = progress.mark(connection, _MARK) or []
                if segment.name not in stored and segment.exists():
                    _store(connection, list(self.spool.take(segment)))
                    progress.set_mark(
                        connection, _MARK, [*stored[-_SEGMENTS_REMEMBERED:], segment.name]
                    )
            self.spool.remove(segment)


def _store(connection: Connection, batch: Sequence[Item]) -> None:
    by_receiver: defaultdict[str, list[TrackLine]] = defaultdict(list)
    for item in batch:
        if not isinstance(item, Reading):
            by_receiver[item[0]].append(item[1])
    readings.append(connection, [item for item in batch if isinstance(item, Reading)])
    for receiver, lines in by_receiver.items():
        tracks.append(connection, receiver, lines)
