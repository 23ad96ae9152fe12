"""A counter that another program reads, through that program's log."""

import math
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from sqlalchemy import Connection

from timesteer.config.sections.instruments import CounterSection
from timesteer.daemon.acquisition.counters import offset_reading
from timesteer.daemon.acquisition.following import Follower, Part
from timesteer.daemon.acquisition.reader import Reader, Surroundings
from timesteer.formats.counter_log import Logged, parse_log
from timesteer.instruments import InstrumentError
from timesteer.instruments.contracts import folded_ns
from timesteer.printable import storable
from timesteer.store import progress, readings
from timesteer.store.readings import Quantity, Reading, SeriesKey
from timesteer.units import NS_PER_DAY, NS_PER_HOUR, NS_PER_SECOND

_PARTS_AT_ONCE = 30  # so that a stop does not wait for a backlog that holds nothing new
_AHEAD_NS = 300 * NS_PER_SECOND  # by which the other program's clock may lead


def readings_in(section: CounterSection, logged: Logged) -> Iterator[tuple[int, Reading | str]]:
    """By the index of its line: each channel's reading, and each problem."""
    yield from logged.problems
    for line in logged.lines:
        for channel, interval_ns in zip(section.channels, line.intervals_ns, strict=True):
            if not math.isnan(interval_ns):
                try:
                    folded = folded_ns(Decimal(repr(interval_ns)).scaleb(-9))
                    yield line.place, offset_reading(channel, line.time_ns, folded)
                except InstrumentError as error:
                    yield line.place, str(error)


class LogReader(Reader):
    """How far it has read is stored after the readings. So a crash only makes it read again."""

    kind = "counter"

    def __init__(self, name: str, section: CounterSection, around: Surroundings) -> None:
        super().__init__(name, section.interval_s, around)
        self._section, self._path = section, section.path or Path()
        self._source = f"log {name}"  # of its mark, and of its files
        with around.context.database.write() as connection:
            self._begun_ns = self._begin(connection)
            places = progress.files(connection, self._source)
        self._follower = Follower(self._path, min(self._begun_ns.values()) - NS_PER_DAY, places)
        self._heard_ns = around.context.time.monotonic_ns()

    def _begin(self, connection: Connection) -> dict[str, int]:
        """By clock, its newest measured reading when the log was given these columns.

        Older lines may have had other columns, and are not taken.
        """
        channels, until_ns = self._section.channels, self._context.time.now_ns() + _AHEAD_NS
        columns = [[each.clock, each.column] for each in channels]
        mark = progress.mark(connection, self._source)
        if not mark or mark["columns"] != columns:
            keys = (SeriesKey(each.clock, Quantity.OFFSET) for each in channels)
            begun = {
                key.source: readings.newest_measured_ns(connection, key, until_ns) for key in keys
            }
            progress.set_mark(
                connection, self._source, mark := {"columns": columns, "begun": begun}
            )
            for name in progress.files(connection, self._source):
                progress.forget_file(connection, self._source, name)
        return dict(mark["begun"])

    def _read(self) -> None:
        time, problems, taken = self._context.time, list[str](), False
        self.behind = self._inbox.crowded
        if self.behind:
            return
        try:
            for count, part in enumerate(self._follower.parts(), 1):
                batch = list(self._readings(part, problems))
                self._inbox.add_logged(self._source, batch, self._follower.changes())
                taken = taken or bool(batch)
                self.behind = self._inbox.crowded or count == _PARTS_AT_ONCE
                if self.behind:
                    break
        except OSError as error:
            raise InstrumentError(f"{error.filename or self._path}: {error.strerror}") from error
        finally:
            self._report(problems)
        hours = self._context.settings.limits.max_reading_age_hours
        self._heard_ns = time.monotonic_ns() if taken else self._heard_ns
        if problems:
            self._failed(storable(problems[-1]))
        elif taken:
            self._succeeded()
        elif time.monotonic_ns() - self._heard_ns > hours * NS_PER_HOUR:
            raise InstrumentError(f"{self._path}: no new reading for {hours:g} h")

    def _readings(self, part: Part, problems: list[str]) -> Iterator[Reading]:
        latest_ns = self._context.time.now_ns() + _AHEAD_NS
        numbers, lines = zip(*part.lines, strict=True)
        form, place = self._section.log_form, part.place
        logged = parse_log(lines, part.head, str(part.path), form, place.last_ns)
        for index, reading in readings_in(self._section, logged):
            if isinstance(reading, str):
                problems.append(f"{part.path}:{numbers[index]}: {reading}")
            elif reading.time_ns > latest_ns:
                future = "it is dated in the future; times must be UTC, or name their zone"
                problems.append(f"{part.path}:{numbers[index]}: {future}")
            else:
                place.last_ns = reading.time_ns
                if reading.time_ns > self._begun_ns[reading.key.source]:
                    yield reading

    def _report(self, problems: list[str]) -> None:
        self._inbox.add_logged(self._source, [], self._follower.changes())
        if problems:
            self._inbox.lose(self.name, "readings", len(problems), f"The last: {problems[-1]}.")
        while self._follower.lost:
            self._inbox.lose(self.name, "lines", *self._follower.lost.pop())

    def close(self) -> None:
        self._follower.close()
