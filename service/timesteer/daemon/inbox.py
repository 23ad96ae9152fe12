"""Readings on their way from the readers to the database, so that no reader waits for it."""

import threading
from collections import defaultdict
from collections.abc import Sequence

from timesteer.daemon.context import Context
from timesteer.formats.cggtts_rows import TrackLine
from timesteer.store import progress, readings, tracks
from timesteer.store.readings import Reading

CAPACITY = 1_000_000  # items kept in memory while the database is away


class Inbox:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._lock = threading.Lock()
        self._items: list[Reading | tuple[str, TrackLine]] = []
        self._saved: set[progress.Activity] = set()
        self.dropped = 0

    def add_reading(self, reading: Reading) -> None:
        self._add(reading)

    def add_track(self, receiver: str, line: TrackLine) -> None:
        self._add((receiver, line))

    def _add(self, item: Reading | tuple[str, TrackLine]) -> None:
        with self._lock:
            if len(self._items) < CAPACITY:
                self._items.append(item)
            else:
                self.dropped += 1

    def flush(self) -> None:
        """Store all that waits, with the activities. After an error it still waits."""
        with self._lock:
            batch = list(self._items)
        activities = set(self._context.activities.snapshot())
        if batch or activities != self._saved:
            self._store(batch, list(activities - self._saved))
        self._saved = activities
        with self._lock:
            del self._items[: len(batch)]

    def _store(
        self,
        batch: Sequence[Reading | tuple[str, TrackLine]],
        activities: Sequence[progress.Activity],
    ) -> None:
        by_receiver: defaultdict[str, list[TrackLine]] = defaultdict(list)
        for item in batch:
            if not isinstance(item, Reading):
                by_receiver[item[0]].append(item[1])
        with self._context.database.write() as connection:
            readings.append(connection, [item for item in batch if isinstance(item, Reading)])
            for receiver, lines in by_receiver.items():
                tracks.append(connection, receiver, lines)
            progress.save_activities(connection, activities)
