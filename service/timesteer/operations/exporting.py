"""`timesteer export`: what is stored, as columns for other programs."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, repeat
from typing import Literal, NamedTuple, TypeAlias

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.errors import InputError, suggestion
from timesteer.formats.runs import TITLES
from timesteer.instants import day_of, instant_of, mjd_of, mjd_text
from timesteer.laboratory.corrections import CORRECTIONS, known_corrections
from timesteer.laboratory.reference_values import calibrated_values, utc_minus_clock
from timesteer.metrology.averages import WINDOW_CENTRE_DAYS
from timesteer.store import averages, ensemble, raw_record, references, standard_runs
from timesteer.store.readings import Quantity, SeriesKey

Values: TypeAlias = Literal["daily", "ten-day", "raw"]
Row: TypeAlias = tuple[int, *tuple[float | None, ...]]  # an instant, and a value for each title
ENSEMBLE = "ensemble"
_TRUE_ZERO_S = 1e-99  # Stable32 takes 0 for a gap
_DECIMALS = dict(zip(TITLES, (10, 10, 40, 40), strict=True))  # of runs; else 6
_ROOM = (Quantity.TEMPERATURE, Quantity.RELATIVE_HUMIDITY, Quantity.ABSOLUTE_HUMIDITY)


class Record(NamedTuple):
    what: str
    titles: Sequence[str]
    rows: Iterable[Row]
    faults: Sequence[str] = ()  # of the archive; whole only once the rows have been read
    dated_by: str = "mjd"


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
        if source not in config.clocks or against not in config.time_references:
            usable = ", ".join(config.time_references)
            raise InputError(f"--against compares a clock with a reference: {usable}.")
        mjd, offsets = utc_minus_clock(connection, config, against, source, day_of(span[0]))
        rows = zip(map(instant_of, mjd.tolist()), offsets.tolist(), strict=True)
        return Record(f"UTC - {source}, by {against}", ["offset_ns"], _within(rows, span))
    faults: list[str] = []

    def series(quantity: Quantity) -> Iterable[tuple[int, float]]:
        key = SeriesKey(source, quantity)
        if values == "raw":
            return raw_record.usable(connection, config.database.archive, key, span, faults)
        return _averages(connection, key, span, values)

    if source in config.offset_sources:
        return Record(f"{lab} - {source}", ["offset_ns"], series(Quantity.OFFSET), faults)
    if source in config.sensors:
        return Record(source, _ROOM, _side_by_side([series(each) for each in _ROOM]), faults)
    if source in config.standards:
        runs = standard_runs.since(connection, source, 0).items()
        cells = ((at, mjd_of(run.end_ns), run.sigma, run.fractional_frequency) for at, run in runs)
        what = f"{config.standards[source].clock} - {source}"
        return Record(what, TITLES[1:], _within(cells, span), dated_by=TITLES[0])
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
    known = [*config.data_sources, ENSEMBLE, CORRECTIONS]
    raise InputError(f"Nothing is named {source!r}. {suggestion(source, known)}")


def _within(rows: Iterable[Row], span: tuple[int, int]) -> Iterator[Row]:
    return (row for row in rows if span[0] <= row[0] <= span[1])


def _side_by_side(columns: Sequence[Iterable[tuple[int, float]]]) -> Iterator[Row]:
    numbered = (zip(column, repeat(number)) for number, column in enumerate(columns))
    for at, cells in groupby(heapq.merge(*numbered), lambda cell: cell[0][0]):
        found = {number: value for (_, value), number in cells}
        yield at, *map(found.get, range(len(columns)))


def _averages(
    connection: Connection, key: SeriesKey, span: tuple[int, int], values: Values
) -> Iterable[tuple[int, float]]:
    dated = [(a.start_mjd + WINDOW_CENTRE_DAYS, a.value) for a in averages.ten_day(connection, key)]
    if values == "daily":
        dated = list(
            zip(
                *(each.tolist() for each in averages.daily(connection, key, *map(mjd_of, span))),
                strict=True,
            )
        )
    return [(at, value) for mjd, value in dated if span[0] <= (at := instant_of(mjd)) <= span[1]]


def csv_lines(record: Record) -> Iterator[str]:
    yield ",".join([record.dated_by, *record.titles]) + "\n"
    decimals = [_DECIMALS.get(title, 6) for title in record.titles]
    for time_ns, *values in record.rows:
        rounded = zip(values, decimals, strict=True)
        cells = ("" if value is None else repr(round(value, n) + 0.0) for value, n in rounded)
        yield ",".join([mjd_text(time_ns), *cells]) + "\n"


def stable32_lines(record: Record) -> Iterable[str]:
    if record.titles[0] != "offset_ns":
        raise InputError(f"{record.what}: Stable32 reads phases, and these are none.")
    heading = f"# {record.what}\r\n# MJD and phase, unit: s\r\n"
    rows = (
        f"{mjd_text(time_ns)} {(values[0] or 0) / 1e9 or _TRUE_ZERO_S:.15e}\r\n"
        for time_ns, *values in record.rows
    )
    return chain([heading], rows)
