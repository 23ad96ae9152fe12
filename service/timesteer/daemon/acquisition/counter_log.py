"""A counter that another program reads, through that program's log."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from timesteer.config.sections.instruments import CounterSection
from timesteer.daemon.acquisition.counters import offset_reading
from timesteer.daemon.acquisition.following import Follower
from timesteer.daemon.acquisition.reader import Reader, Surroundings
from timesteer.formats.conventions import EXPONENTS
from timesteer.formats.counter_log import day_in_name, parse_log_line
from timesteer.formats.numbers import MISSING, NUMBER
from timesteer.instruments import InstrumentError
from timesteer.instruments.contracts import folded_ns
from timesteer.printable import storable
from timesteer.store import readings
from timesteer.store.readings import Quantity, Reading, SeriesKey
from timesteer.units import NS_PER_DAY, NS_PER_HOUR, NS_PER_SECOND

_AHEAD_NS = 300 * NS_PER_SECOND  # by which the other program's clock may lead


def readings_of_line(section: CounterSection, path: Path, line: str) -> Iterator[Reading | str]:
    """Each channel's reading, or what is wrong with it."""
    try:
        if not (parsed := parse_log_line(line, day_in_name(path.name))):
            return
    except ValueError as error:
        yield str(error)
        return
    time_ns, cells = parsed
    for position, channel in enumerate(section.channels, 1):
        cell = "".join(cells[(channel.column or position) - 1 :][:1])
        if not NUMBER.fullmatch(cell):
            if not MISSING.fullmatch(cell):
                yield f"{cell!r} is not a number"
            continue
        try:
            seconds = Decimal(cell).scaleb(EXPONENTS[section.unit or "s"] - 9)
            yield offset_reading(channel, time_ns, folded_ns(seconds))
        except InstrumentError as error:
            yield str(error)


class LogReader(Reader):
    """It takes only what is newer than each clock's newest reading, so nothing is stored twice."""

    kind = "counter"

    def __init__(self, name: str, section: CounterSection, around: Surroundings) -> None:
        super().__init__(name, section.interval_s, around)
        self._section, self._path, time = section, section.path or Path(), around.context.time
        keys = [SeriesKey(channel.clock, Quantity.OFFSET) for channel in section.channels]
        with around.context.database.read() as connection:
            until_ns = time.now_ns() + _AHEAD_NS
            self._newest_ns = {key: readings.newest_ns(connection, key, until_ns) for key in keys}
        self._follower = Follower(self._path, min(self._newest_ns.values()) - NS_PER_DAY)
        self._heard_ns = time.monotonic_ns()

    def _read(self) -> None:
        time, problem, taken = self._context.time, None, False
        try:
            for path, number, line in self._follower.lines():
                for reading in readings_of_line(self._section, path, line):
                    if isinstance(reading, str):
                        problem = f"{path}:{number}: {reading}"
                    elif reading.time_ns > time.now_ns() + _AHEAD_NS:
                        problem = f"{path}:{number}: it is dated in the future; times must be UTC"
                    elif reading.time_ns > self._newest_ns[reading.key]:
                        self._inbox.add_reading(reading)
                        self._newest_ns[reading.key], taken = reading.time_ns, True
        except OSError as error:
            raise InstrumentError(f"{error.filename or self._path}: {error.strerror}") from error
        hours = self._context.settings.limits.max_reading_age_hours
        self._heard_ns = time.monotonic_ns() if taken else self._heard_ns
        if problem:
            self._failed(storable(problem))
        elif taken:
            self._succeeded()
        elif time.monotonic_ns() - self._heard_ns > hours * NS_PER_HOUR:
            raise InstrumentError(f"{self._path}: no new reading for {hours:g} h")

    def close(self) -> None:
        self._follower.close()
