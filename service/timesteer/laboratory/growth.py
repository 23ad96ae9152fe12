"""How fast a configuration fills its disks. No database is opened for it, and nothing is made."""

import math
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from timesteer.config.model import Config
from timesteer.config.sections.instruments import CounterSection
from timesteer.formats.counter_log import LogLine
from timesteer.formats.log_files import matching, read_tail
from timesteer.instruments.drivers import LOG
from timesteer.units import DAYS_PER_YEAR, NS_PER_DAY, SECONDS_PER_DAY


class _RowBytes(NamedTuple):
    """As measured, with the indexes."""

    offset: int
    level: int  # of a sensor or a clock's health, which has no raw value
    track: int
    small: int  # a daily value with its share of an average, or the record of an archive file
    member: int  # one clock in a day of the ensemble
    value: int  # of a time transfer


_SQLITE, _POSTGRESQL = (
    _RowBytes(62, 54, 220, 55, 1050, 90),
    _RowBytes(123, 115, 270, 120, 2100, 150),
)
_STEERING_BYTES = 35_000  # a forecast, and a proposal that holds years of inputs
_LINK_BYTES = 65_000  # the normal points of four years, in each proposal
_ARCHIVED_BYTES, _BLOCK_BYTES = 11, 4096  # from 6 to 20, by the digits of times and values
_TRACKS_A_DAY = 800  # of one receiver, on one signal of one system
_TRANSFERS_A_DAY = 288  # values of one time transfer
_OF_A_SENSOR, _OF_HEALTH = 3, 6  # quantities
_LOGS_TRIED = 3


class Growth(NamedTuple):
    """Each amount is that of one day."""

    readings: float
    tracks: int
    raw_bytes: float  # which retention takes out of the database
    lasting_bytes: float  # which stay in it
    archive_bytes: float
    keep_days: float  # infinite without retention
    logs: dict[str, str]  # where each log's rate is from, by its key
    transfers: int = 0  # values of time transfers

    def added(self, days: float, stored_bytes: float = 0) -> tuple[float, float]:
        """To a database of this size, and to its archive, in so many days from now."""
        held_days = stored_bytes / (self.raw_bytes + self.lasting_bytes)
        filling = min(days, max(0, self.keep_days - held_days))
        database = filling * self.raw_bytes + days * self.lasting_bytes
        return database, (days - filling) * self.archive_bytes


class Report(NamedTuple):
    rows: list[tuple[str, str]]
    warnings: list[tuple[str, str]]  # a key and a sentence


def growth_report(config: Config, *, offline: bool) -> Report:
    growth = expected_growth(config, offline=offline)
    found = Report(list(_rows(growth)), [])
    if config.database.url:
        found.rows.append(("disk", "that of PostgreSQL cannot be seen from here"))
    if not offline:
        _look_at_disks(config, growth, found)
    return found


def expected_growth(config: Config, *, offline: bool) -> Growth:
    offsets, logs = list[float](), {}
    for name, counter in config.counters.items():
        if counter.driver == LOG:
            rates, logs[f"counters.{name}"] = _log_rates(counter, offline)
            offsets += rates
        else:
            offsets += [SECONDS_PER_DAY / counter.interval_s] * len(counter.channels)
    intervals_s = [each.interval_s for each in config.sensors.values()] * _OF_A_SENSOR
    intervals_s += [c.health.interval_s for c in config.clocks.values() if c.health] * _OF_HEALTH
    levels = [SECONDS_PER_DAY / each for each in intervals_s]
    series, tracks = offsets + levels, _TRACKS_A_DAY * len(config.receivers)

    row = _POSTGRESQL if config.database.url else _SQLITE
    keep_days, members = config.database.keep_raw_days, len(config.ensemble_clocks)
    small = len(config.clocks) + len(levels) + len(config.references) + len(config.links)
    small += len(series) if keep_days else 0
    lasting = tracks * row.track + small * row.small + (members > 1) * members * row.member
    kinds = [each.kind for each in config.references.values()]
    transfers = _TRANSFERS_A_DAY * kinds.count("time-transfer")
    lasting += transfers * row.value
    links = kinds.count("time-transfer") + kinds.count("common-view")
    steering = bool(kinds) * _STEERING_BYTES + links * _LINK_BYTES
    lasting += steering * 24 // config.settings.turn_hours
    blocks = sum(math.ceil(each * _ARCHIVED_BYTES / _BLOCK_BYTES) for each in series)
    return Growth(
        readings=sum(series),
        tracks=tracks,
        raw_bytes=sum(offsets) * row.offset + sum(levels) * row.level,
        lasting_bytes=lasting,
        archive_bytes=blocks * _BLOCK_BYTES if keep_days else 0,
        keep_days=keep_days + 1 if keep_days else math.inf,  # today's are there too
        logs=logs,
        transfers=transfers,
    )


def _log_rates(counter: CounterSection, offline: bool) -> tuple[list[float], str]:
    """Each channel's readings in a day. `interval_s` says only how often the log is looked at."""
    for path in [] if offline else _newest_files(counter.path or Path()):
        lines = _last_lines(path, counter)
        rates = [
            _rate({line.time_ns for line in lines if not math.isnan(line.intervals_ns[at])})
            for at in range(len(counter.channels))
        ]
        if fastest := max(rates, default=0):
            text = f"a reading every {SECONDS_PER_DAY / fastest:.4g} s, as in {path.name}"
            return [rate or fastest for rate in rates], text  # a silent channel may come back
    why = "its log was not looked at" if offline else "no log shows its rate"
    return [SECONDS_PER_DAY] * len(counter.channels), f"assumed a reading every second: {why}"


def _newest_files(pattern: Path) -> list[Path]:
    with suppress(OSError, ValueError):
        return [path for path, _ in matching(pattern)[::-1][:_LOGS_TRIED]]
    return []


def _last_lines(path: Path, counter: CounterSection) -> list[LogLine]:
    with suppress(OSError):
        return read_tail(path, counter.log_form)[1].lines
    return []


def _rate(instants: set[int]) -> float:
    """The mean, since readings may come in bursts. The longest gap may be an outage."""
    gaps = sorted(after - before for before, after in pairwise(sorted(instants)))
    gaps = gaps[:-1] or gaps
    return NS_PER_DAY * len(gaps) / sum(gaps) if gaps else 0


def _rows(growth: Growth) -> Iterator[tuple[str, str]]:
    yield "readings", f"{growth.readings:,.0f} a day"
    yield from growth.logs.items()
    if growth.tracks:
        yield "tracks", f"{growth.tracks:,} a day, assuming {_TRACKS_A_DAY} from each receiver"
    if growth.transfers:
        yield "time transfer", f"{growth.transfers:,} values a day, assuming one every 5 minutes"
    if math.isinf(growth.keep_days):
        yield "database", f"{_size(growth.added(DAYS_PER_YEAR)[0])} a year"
        return
    level, days = _size(growth.added(growth.keep_days)[0]), f"{growth.keep_days:.0f} days"
    rest = _size(growth.lasting_bytes * DAYS_PER_YEAR)
    yield "database", f"levels off at {level} after {days}, and then adds {rest} a year"
    yield "archive", f"{_size(growth.archive_bytes * DAYS_PER_YEAR)} a year, from then on"


class _Disk(NamedTuple):
    folder: Path  # the nearest that exists
    device: int
    free_bytes: int


def _disk_of(place: Path) -> _Disk:
    place = Path(os.path.realpath(place))
    folder = next(each for each in (place, *place.parents) if each.is_dir())
    return _Disk(folder, folder.stat().st_dev, shutil.disk_usage(folder).free)


def _look_at_disks(config: Config, growth: Growth, found: Report) -> None:
    section = config.database
    places = {} if section.url else {"database": section.path}
    places |= {"archive": section.archive} if section.keep_raw_days else {}
    # PostgreSQL's size is not known, so its archive is taken to grow from today.
    stored_bytes = math.inf if section.url else 0
    with suppress(OSError):
        stored_bytes = stored_bytes or section.path.stat().st_size
    sharing: dict[int, tuple[_Disk, list[str]]] = {}
    for name, place in places.items():
        try:
            disk = _disk_of(place)
        except OSError as error:
            found.rows.append(("disk", f"that of the {name} cannot be seen: {error.strerror}"))
        else:
            sharing.setdefault(disk.device, (disk, []))[1].append(name)
    for disk, names in sharing.values():
        room = f"{_size(disk.free_bytes)} free at {disk.folder}"
        found.rows.append(("disk", f"{room}, for the {' and the '.join(names)}"))
        needs = [_need(growth, names, day, stored_bytes) for day in range(1, 366)]
        if needs[-1] > disk.free_bytes:
            days = sum(need <= disk.free_bytes for need in needs)
            key = "database.path" if "database" in names else "database.archive"
            advice = "" if section.keep_raw_days else ", or set database.keep_raw_days"
            when = f"in about {days} days" if days > 1 else "within two days"
            sentence = (
                f"the disk will be full {when}. It has {room}, and a year takes "
                f"{_size(needs[-1])}. Make room{advice}."
            )
            found.warnings.append((key, sentence))


def _need(growth: Growth, names: list[str], days: int, stored_bytes: float) -> float:
    database, archive = growth.added(days, stored_bytes)
    return database * ("database" in names) + archive * ("archive" in names)


def _size(amount_bytes: float) -> str:
    units = (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3))
    unit, scale = next((each for each in units if amount_bytes >= each[1]), units[-1])
    return f"{amount_bytes / scale:.{int(amount_bytes < 9.95 * scale)}f} {unit}"
