"""`timesteer export`: what is stored, as columns and as the BIPM's clock files."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from sqlalchemy import Connection

from timesteer.config.checks import suggestion
from timesteer.config.model import Config
from timesteer.errors import InputError
from timesteer.formats.bipm_clocks import Step, clock_file_text
from timesteer.instants import day_of, instant_of, mjd_of
from timesteer.laboratory.corrections import CORRECTIONS, known_corrections
from timesteer.laboratory.reference_values import calibrated_values, utc_minus_clock
from timesteer.metrology.averages import WINDOW_CENTRE_DAYS
from timesteer.store import averages, ensemble, history, readings, references
from timesteer.store.history import ClockStep
from timesteer.store.readings import Quantity, SeriesKey

Values: TypeAlias = Literal["daily", "ten-day", "raw"]
Row: TypeAlias = tuple[int, *tuple[float | None, ...]]  # an instant, and a value for each title
ENSEMBLE = "ensemble"
_ROOM = (Quantity.TEMPERATURE, Quantity.RELATIVE_HUMIDITY, Quantity.ABSOLUTE_HUMIDITY)


class Record(NamedTuple):
    what: str
    titles: Sequence[str]
    rows: Iterable[Row]


def record_of(
    connection: Connection,
    config: Config,
    source: str,
    span: tuple[int, int],
    values: Values,
    against: str | None,
) -> Record:
    """`against` names the reference by which a clock is compared with UTC, not with UTC(lab)."""
    lab = f"UTC({config.lab.code})"
    if against:
        if source not in config.clocks or against not in config.references:
            raise InputError(
                f"--against compares a clock with a reference: {', '.join(config.references)}."
            )
        mjd, offsets = utc_minus_clock(connection, config, against, source, day_of(span[0]))
        rows = zip(map(instant_of, mjd.tolist()), offsets.tolist(), strict=True)
        return Record(f"UTC - {source}, by {against}", ["offset_ns"], _within(rows, span))
    if source in config.clocks:
        return Record(
            f"{lab} - {source}",
            ["offset_ns"],
            _series(connection, SeriesKey(source, Quantity.OFFSET), span, values),
        )
    if source in config.sensors:
        columns = [
            dict(_series(connection, SeriesKey(source, each), span, values)) for each in _ROOM
        ]
        instants = sorted({at for column in columns for at in column})
        return Record(
            source, _ROOM, [(at, *(column.get(at) for column in columns)) for at in instants]
        )
    if source in config.references or source in config.links:
        linked, sigmas = source in config.links, references.sigmas(connection, source)
        offsets_ns = (
            references.since(connection, source, 0)
            if linked
            else calibrated_values(connection, config, source)
        )
        what = config.links[source].wanted("")[0] if linked else f"UTC - {lab}, by {source}"
        return Record(
            what,
            ["offset_ns", "sigma_ns"],
            _within(((at, ns, sigmas[at]) for at, ns in offsets_ns.items()), span),
        )
    if source == ENSEMBLE:
        days = ensemble.epochs(connection, *map(day_of, span))
        scale = ((instant_of(day.mjd), day.offset_ns) for day in days if day.offset_ns is not None)
        return Record(f"{lab} - ensemble", ["offset_ns"], _within(scale, span))
    if source == CORRECTIONS:
        return Record(
            source, ["rate_ns_per_day", "step_ns"], _within(known_corrections(connection), span)
        )
    known = [
        *config.clocks,
        *config.sensors,
        *config.references,
        *config.links,
        ENSEMBLE,
        CORRECTIONS,
    ]
    raise InputError(f"Nothing is named {source!r}. {suggestion(source, known)}")


def _within(rows: Iterable[Row], span: tuple[int, int]) -> Iterator[Row]:
    return (row for row in rows if span[0] <= row[0] <= span[1])


def _series(
    connection: Connection, key: SeriesKey, span: tuple[int, int], values: Values
) -> Iterable[tuple[int, float]]:
    if values == "raw":
        return readings.dated(connection, key, *span, excluded_too=False)
    dated = [(a.start_mjd + WINDOW_CENTRE_DAYS, a.value) for a in averages.ten_day(connection, key)]
    if values == "daily":
        dated = list(
            zip(
                *(each.tolist() for each in averages.daily(connection, key, *map(mjd_of, span))),
                strict=True,
            )
        )
    return [(at, value) for mjd, value in dated if span[0] <= (at := instant_of(mjd)) <= span[1]]


def bipm_file(
    connection: Connection, config: Config, days: Sequence[int], steps_after_mjd: float
) -> tuple[str, list[str]]:
    """The readings at 0 h of these days, with the steps up to the last; and warnings."""
    codes = {
        name: each.bipm_code for name, each in config.clocks.items() if each.bipm_code is not None
    }
    if config.lab.bipm_code is None or not codes:
        raise InputError(
            "The BIPM's files need lab.bipm_code, and a bipm_code for each clock to report."
        )
    values, warnings = {day: dict[int, float]() for day in days}, []
    for clock, code in codes.items():
        mjd, offsets = averages.daily(
            connection, SeriesKey(clock, Quantity.OFFSET), days[0], days[-1]
        )
        steered = config.clock_is_steered and clock == config.lab.master
        known = dict(zip(mjd.tolist(), (offsets * (not steered)).tolist(), strict=True))
        for day in known.keys() & values.keys():
            values[int(day)][code] = known[day]
        if lacking := ", ".join(str(day) for day in days if day not in known):
            warnings.append(f"{clock} has no value for MJD {lacking}, and is left out there.")
    if not any(values.values()):
        raise InputError(f"No clock has a value from MJD {days[0]} to {days[-1]}.")
    steps = [
        Step(mjd_of(step.time_ns), codes[step.clock], *step[2:])
        for step in (*history.steps(connection), *_steering_steps(connection, config))
        if step.clock in codes and steps_after_mjd < mjd_of(step.time_ns) <= days[-1]
    ]
    return clock_file_text(config.lab.code, config.lab.bipm_code, values, steps), warnings


def _steering_steps(connection: Connection, config: Config) -> Iterator[ClockStep]:
    """A steered clock is reported as it runs, so each correction is a step of it."""
    for before, after in pairwise(known_corrections(connection) if config.clock_is_steered else []):
        change = after.rate_ns_per_day - before.rate_ns_per_day
        if change or after.step_ns:
            yield ClockStep(config.lab.master, after.time_ns, after.step_ns, change)
