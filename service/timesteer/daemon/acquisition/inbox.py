"""Readings on their way from the readers to the database, so that no instrument waits for it."""

import logging
import threading
from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Sequence

from timesteer.config.model import Config
from timesteer.daemon.acquisition.spool import Item, Spool, spool_of
from timesteer.formats.cggtts_rows import TrackLine
from timesteer.laboratory.context import SPOOL, Context
from timesteer.printable import visible
from timesteer.store import archives, losses, progress, raw_record, readings, tracks
from timesteer.store.audit import Stamp
from timesteer.store.database import Database, Turn, pieces
from timesteer.store.losses import Loss
from timesteer.store.readings import Reading
from timesteer.units import NS_PER_SECOND

CAPACITY = 300_000  # items kept in memory when the spool takes no more
_BACKLOG = 30_000  # at which a source that can wait does so
_SEGMENTS_AT_ONCE, _LOG_EVERY_NS = 5, 60 * NS_PER_SECOND
_NO_ROOM = "The database took none, and there was no more room in the spool or in memory."
_log = logging.getLogger(__name__)


class Inbox:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._lock = threading.RLock()
        self._items: list[Item] = []
        self._places: dict[tuple[str, str], str | None] = {}
        self._losses: dict[tuple[str, str], Loss] = {}  # not recorded yet
        self._logged_ns: dict[tuple[str, str], int] = {}
        self._saved: set[progress.Activity] = set()
        self._spooled_bytes = 0
        self._copies: dict[str, deque[Reading]] = {}
        self.dropped = 0
        self.spool = spool_of(context.config)

    def add_reading(self, reading: Reading) -> None:
        self._add(reading)
        self._copy([reading])

    def copies_of(self, source: str) -> deque[Reading]:
        """This source's readings from now on, for a reader that needs them."""
        return self._copies.setdefault(source, deque(maxlen=CAPACITY))

    def _copy(self, batch: Sequence[Reading]) -> None:
        for source, copies in self._copies.items():
            copies.extend([each for each in batch if each.key.source == source])

    def add_track(self, receiver: str, line: TrackLine) -> None:
        self._add((receiver, line))

    def _add(self, item: Item) -> None:
        with self._lock:
            if len(self._items) < CAPACITY:
                self._items.append(item)
            else:
                self._drop([item], _NO_ROOM)

    @property
    def crowded(self) -> bool:
        """Then a source that can wait must. What room is left is for those that cannot."""
        return len(self._items) >= _BACKLOG or self._spooled_bytes > self.spool.largest_bytes / 2

    def add_logged(
        self, source: str, batch: Sequence[Reading], places: Mapping[str, str | None]
    ) -> None:
        """With how far each file has been read, which is stored after them; None if it is gone."""
        with self._lock:
            self._items += batch
            self._places |= {(source, name): place for name, place in places.items()}
        self._copy(batch)

    def lose(self, source: str, what: str, number: int, why: str) -> None:
        """It is logged at once, and then once a minute. `status` has it after the next flush."""
        key, time = (source, what), self._context.time
        loss = Loss(source, what, number, time.now_ns(), time.now_ns(), visible(why))
        with self._lock:
            self.dropped += number
            total = losses.add_up(self._losses, loss)
            if time.monotonic_ns() >= self._logged_ns.get(key, -(2**63)) + _LOG_EVERY_NS:
                self._logged_ns[key] = time.monotonic_ns()
                _log.warning("dropping", extra={"fields": {"detail": total.text}})

    def _drop(self, items: Sequence[Item], why: str) -> None:
        sources = (
            (each.key.source, "readings") if isinstance(each, Reading) else (each[0], "tracks")
            for each in items
        )
        for key, number in Counter(sources).items():
            self.lose(*key, number, why)

    def flush(self) -> None:
        """Store all that waits, with the activities. After an error it waits in the spool."""
        context, safe = self._context, False
        with self._lock:
            batch, places = list(self._items), dict(self._places)
        try:
            self._drain()
            with context.database.turns() as turn:
                _store(context.config, context.database, turn, batch)
                activities = set(context.activities.snapshot())
                progress.save_activities(turn(), list(activities - self._saved))
                for (source, name), place in places.items():
                    if place:
                        progress.note_file(turn(), source, name, place)
                    else:
                        progress.forget_file(turn(), source, name)
            self._saved, safe = activities, True
        finally:
            if safe or (batch and self.spool.append(batch)):
                with self._lock:
                    del self._items[: len(batch)]
                    if safe:
                        self._places = dict(self._places.items() - places.items())
            self._spooled_bytes = self.spool.size_bytes
        self._record_losses()

    def _drain(self) -> None:
        context = self._context
        try:
            self.dropped += store_spool(
                context.config, context.database, self.spool, context.stamp()
            )
        except OSError as error:  # new readings must not wait for that
            context.activities.failed(*SPOOL, error)
        else:
            context.activities.succeeded(*SPOOL)

    def _record_losses(self) -> None:
        with self._lock:
            news, self._losses = self._losses, {}
        if not news:
            return
        try:
            with self._context.database.write() as connection:
                losses.record(connection, self._context.stamp(), news.values())
        except BaseException:
            with self._lock:
                for later in self._losses.values():
                    losses.add_up(news, later)
                self._losses = news
            raise

    def close(self) -> None:
        """Say what could not be kept, now and to the next start."""
        with self._lock:
            self._drop(self._items, f"{_NO_ROOM} Those of a log are read again at the next start.")
            for loss in self._losses.values():
                _log.error("dropped", extra={"fields": {"detail": loss.text}})
            if self._losses:
                self.spool.append(list(self._losses.values()), regardless=True)
            self._items, self._losses = [], {}


def store_spool(config: Config, database: Database, spool: Spool, stamp: Stamp) -> int:
    """Its oldest segments. Returns how many of their lines could not be read."""
    torn = 0
    for segment in spool.segments()[:_SEGMENTS_AT_ONCE]:
        with spool.taking(segment) as (items, damaged), database.turns() as turn:
            _store(config, database, turn, items)
            lost = [item for item in items if isinstance(item, Loss)]
            if damaged:
                why = f"They were cut short by a crash, or damaged, in {segment.name}."
                lost += [Loss("the spool", "lines", damaged, stamp.time_ns, stamp.time_ns, why)]
            if lost:
                losses.record(turn(), stamp, lost)
        torn += damaged
    return torn


def _store(config: Config, database: Database, turn: Turn, batch: Sequence[Item]) -> None:
    """What is stored already is passed over, so a batch that failed halfway can come again."""
    if not batch:
        return
    with database.read() as connection:
        until_ns = archives.until_ns(connection)
    offered = [item for item in batch if isinstance(item, Reading)]
    for piece in pieces(raw_record.not_archived(config.database.archive, offered, until_ns)):
        readings.append(turn(), piece)
    by_receiver: defaultdict[str, list[TrackLine]] = defaultdict(list)
    for item in batch:
        if not isinstance(item, Reading | Loss):
            by_receiver[item[0]].append(item[1])
    for receiver, lines in by_receiver.items():
        for some in pieces(lines):
            tracks.append(turn(), receiver, some)
