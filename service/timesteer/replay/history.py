"""A laboratory's stored history, read once, with the time at which each value became known.

Nothing is written. So what the daemon's jobs have yet to make of the readings is made here.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.instants import day_of, instant_of
from timesteer.laboratory import daily
from timesteer.laboratory.corrections import known_corrections, read_corrections
from timesteer.laboratory.evidence import read_runs, time_steps_mjd, within_days
from timesteer.laboratory.present_ensemble import READINGS, value_now
from timesteer.laboratory.reference_values import by_authority, daily_values, lab_minus_clock
from timesteer.laboratory.rooms import rooms_of
from timesteer.metrology.arrays import Flags, Floats
from timesteer.metrology.averages import Average
from timesteer.replay.publications import Published, read_published
from timesteer.steering.lifecycle import turn_mjd
from timesteer.steering.room import Room
from timesteer.steering.ties import Tie
from timesteer.store import averages, exclusions, history, readings
from timesteer.store.archive_files import SeriesArchive
from timesteer.store.readings import Quantity, Samples, SeriesKey
from timesteer.units import NS_PER_DAY

_FRESH_DAYS = 1 / 24


@dataclass(frozen=True)
class Clock:
    """UTC(lab) - clock, of the UTC(lab) that the laboratory really had."""

    daily: Tie
    at_turns_ns: Floats  # NaN without a fresh reading
    read_today: Flags  # at each turn, whether that day's value is known by then, or never comes


@dataclass(frozen=True)
class History:
    config: Config
    turns_mjd: Floats  # all instants at which a decision could have been made
    clocks: dict[str, Clock]
    references: dict[str, Published]  # the authority first
    daily_references: dict[str, tuple[Floats, Floats]]  # UTC - UTC(lab), in hindsight
    runs: dict[str, tuple[str, Floats]]
    rooms: dict[str, Room]
    steps: list[tuple[str, float, float, float]]
    faults: list[str]  # of the archive


def read_history(
    connection: Connection,
    config: Config,
    now_ns: int,
    advance: Callable[[float], None] = lambda _: None,
) -> History:
    """`advance` is told each share that is done."""
    values_of = _daily_reader(connection, config, day_of(now_ns))
    days = values_of(SeriesKey(config.lab.master, Quantity.OFFSET))[0]
    daily_references = {
        name: daily_values(connection, config, name) for name in by_authority(config)
    }
    if config.clock_is_steered:  # its values never end
        days = days[
            days <= max((mjd.max(initial=0) for mjd, _ in daily_references.values()), default=0)
        ]
    turns_mjd, faults = np.zeros(0), list[str]()
    if len(days):
        step_days = config.settings.turn_hours / 24
        first_mjd = turn_mjd(days[0], config.settings, config.steering.proposal_hour_utc)
        count = math.ceil((days[-1] + 1 - first_mjd) / step_days - 1e-6)
        turns_mjd = first_mjd + step_days * np.arange(1, count)
    within, clocks = within_days(connection, config), {}
    for name in config.clocks:
        key = SeriesKey(name, Quantity.OFFSET)
        values = Tie(*values_of(key), *within)
        if name == config.lab.master and (config.clock_is_steered or config.master_is_unmeasured):
            clocks[name] = _on_paper(values, turns_mjd)
        else:
            archive = SeriesArchive(config.database.archive, key, faults)
            newest = partial(_newest_readings, connection, key, archive)
            clocks[name] = _clock(values, turns_mjd, newest)
        advance(1 / len(config.clocks))
    return History(
        config,
        turns_mjd,
        clocks,
        {name: read_published(connection, config, name) for name in by_authority(config)},
        daily_references,
        read_runs(connection, config, 0),
        rooms_of(config, values_of, config.clocks),
        sorted((each.in_days for each in history.steps(connection)), key=lambda step: step[1]),
        faults,
    )


def _daily_reader(
    connection: Connection, config: Config, today: int
) -> Callable[[SeriesKey], tuple[Floats, Floats]]:
    done = 0 if daily.is_behind(connection) else daily.taken_in(connection)[0]
    touched, numbers = readings.days_touched(connection, done), readings.series_ids(connection)
    master, steps_mjd = (
        SeriesKey(config.lab.master, Quantity.OFFSET),
        time_steps_mjd(connection, config),
    )

    @cache
    def values_of(key: SeriesKey) -> tuple[Floats, Floats]:
        if key == master and config.master_is_unmeasured:
            return lab_minus_clock(connection, config, key.source, 0)
        stored = (column.tolist() for column in averages.daily(connection, key, 0, np.inf))
        found: dict[float, float | None] = dict(zip(*stored, strict=True))
        between = partial(readings.between, connection, key)
        own = {mjd for number, mjd in touched if number == numbers.get(key)}
        for mjd in own | ({day - 1 for day in own} - found.keys()):
            found[mjd] = _value(daily.daily_value(key, int(mjd), between))
        if key.quantity == Quantity.OFFSET:
            found |= dict.fromkeys(_across_a_step(between, steps_mjd))
        if key == master:
            found |= _rebuilt(connection, config, found, today)
        rows = sorted((mjd, value) for mjd, value in found.items() if value is not None)
        days, values = np.array(rows, dtype=np.float64).reshape(-1, 2).T
        return days, values

    return values_of


def _across_a_step(between: Callable[..., Samples], steps_mjd: Sequence[float]) -> Iterator[float]:
    """The days whose value was interpolated from readings on both sides of a time step."""
    for mjd in steps_mjd:
        step_ns = instant_of(mjd)
        for day in (math.floor(mjd), math.floor(mjd) + 1):
            midnight_ns = instant_of(day)
            near = between(midnight_ns - NS_PER_DAY, midnight_ns + NS_PER_DAY, origin_ns=0, most=1)
            span = sorted((midnight_ns, step_ns))
            if len(near.days) and not len(between(*span, origin_ns=0, most=1).days):
                yield day


def _value(average: Average | None) -> float | None:
    return average.value if average else None


def _rebuilt(
    connection: Connection, config: Config, found: dict[float, float | None], today: int
) -> dict[float, float | None]:
    steered = config.clock_is_steered
    if not (known_corrections(connection) if steered else history.corrections(connection)):
        return {}
    first = min(((int(d), ns) for d, ns in found.items() if ns is not None), default=None)
    corrections = read_corrections(connection, from_the_start=steered)
    if (wanted := daily.days_to_rebuild(config, corrections, first, today)) is None:
        return {}
    spans = [each for each in exclusions.in_force(connection) if each.source == config.lab.master]
    return {d: _value(v) for d, v in daily.rebuilt_values(corrections, *wanted, spans).items()}


def _newest_readings(
    connection: Connection, key: SeriesKey, archive: SeriesArchive, mjd: float
) -> Samples:
    """Since 0 h of that day, dated from `mjd`."""
    start_ns, now_ns = instant_of(math.floor(mjd)), instant_of(mjd)
    samples = readings.between(connection, key, start_ns, now_ns, origin_ns=now_ns, most=READINGS)
    if len(samples.days) or math.floor(mjd) not in archive.files:
        return samples
    rows = np.sort(np.concatenate(list(archive.arrays(math.floor(mjd)))))
    times_ns, values = (rows[name] for name in rows.dtype.names or ())
    usable = (times_ns <= now_ns) & ~exclusions.covered(connection, key.source, times_ns)
    return Samples((times_ns[usable][-READINGS:] - now_ns) / NS_PER_DAY, values[usable][-READINGS:])


def _clock(values: Tie, turns_mjd: Floats, newest: Callable[[float], Samples]) -> Clock:
    """A daily value is known once a reading has followed its 0 h."""
    at_turns_ns = np.full(len(turns_mjd), np.nan)
    counts = np.searchsorted(values.mjd, turns_mjd, "right")
    read_today = np.full(len(turns_mjd), True)
    for turn, (mjd, count) in enumerate(zip(turns_mjd.tolist(), counts.tolist(), strict=True)):
        if count < 2 or values.mjd[count - 1] != math.floor(mjd):
            continue
        days, offsets_ns = newest(mjd)
        read_today[turn] = len(days) > 0
        if len(days) and days[-1] >= -_FRESH_DAYS:
            dates, last_ns = values.mjd[count - 2 : count], values.offset_ns[count - 2 : count]
            rate = float((last_ns[1] - last_ns[0]) / (dates[1] - dates[0]))
            at_turns_ns[turn] = value_now(days, offsets_ns, rate)
    return Clock(values, at_turns_ns, read_today)


def _on_paper(values: Tie, turns_mjd: Floats) -> Clock:
    """A master that no counter measures is known at any time, from the corrections."""
    return Clock(values, values.at(turns_mjd), np.full(len(turns_mjd), True))
