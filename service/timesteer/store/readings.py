"""Raw readings of counters and sensors."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, Connection, bindparam, func, select

from timesteer.instants import UNIX_EPOCH_MJD
from timesteer.metrology.arrays import Floats
from timesteer.store import bulk, import_records, imports
from timesteer.store.database import insert_row
from timesteer.store.exclusions import not_excluded
from timesteer.store.import_records import Record
from timesteer.store.tables import readings, series
from timesteer.units import NS_PER_DAY


class Quantity(StrEnum):
    OFFSET = "offset_ns"  # UTC(lab) - clock
    TEMPERATURE = "temperature_c"
    RELATIVE_HUMIDITY = "relative_humidity_percent"
    ABSOLUTE_HUMIDITY = "absolute_humidity_g_m3"
    # What a clock reports about itself
    ALARM = "alarm"
    ELECTRON_MULTIPLIER = "electron_multiplier_v"
    SIGNAL_GAIN = "signal_gain_percent"
    ION_PUMP = "ion_pump_ua"
    OSCILLATOR_CONTROL = "oscillator_control_percent"
    CLOCK_TEMPERATURE = "clock_temperature_c"
    HYDROGEN_PRESSURE = "hydrogen_pressure_v"
    DISCHARGE_LIGHT = "discharge_light_v"
    SIGNAL_AMPLITUDE = "signal_amplitude_v"
    OSCILLATOR_VOLTAGE = "oscillator_control_v"
    OUTER_ION_PUMP = "outer_ion_pump_ua"


class SeriesKey(NamedTuple):
    source: str
    quantity: Quantity


class Reading(NamedTuple):
    key: SeriesKey
    time_ns: int
    value: float
    raw: float | None = None


Row: TypeAlias = tuple[int, float, float | None]  # a reading without its key


class Samples(NamedTuple):
    """Readings in order of time, dated from an origin that the caller chose."""

    days: Floats
    values: Floats


def is_series(key: SeriesKey) -> dict[str, str]:
    """The parameters of a query that uses `SERIES_ID`."""
    return {"source": key.source, "quantity": key.quantity}


SERIES_ID = (
    select(series.c.id)
    .where(series.c.source == bindparam("source"), series.c.quantity == bindparam("quantity"))
    .scalar_subquery()
)
_OF_SERIES = select(readings.c.time_ns, readings.c.value).where(
    readings.c.series_id == SERIES_ID, imports.counts(readings)
)
_IN_SPAN = _OF_SERIES.where(readings.c.time_ns.between(bindparam("start_ns"), bindparam("end_ns")))
_LATEST = _IN_SPAN.order_by(readings.c.time_ns.desc()).limit(bindparam("most"))
_NEWEST_FIRST = _LATEST.where(not_excluded(bindparam("source"), readings.c.time_ns))
_AS_MEASURED = _LATEST.add_columns(func.coalesce(readings.c.raw, readings.c.value))
_NEAREST_DAY = (readings.c.time_ns + NS_PER_DAY // 2).cast(BigInteger) // NS_PER_DAY
_DAYS = select(readings.c.series_id, _NEAREST_DAY + UNIX_EPOCH_MJD).distinct()
_TOUCHED = _DAYS.where(readings.c.id > bindparam("after"), imports.counts(readings))
_LAST_STORED = select(readings.c.id, readings.c.time_ns).order_by(readings.c.id.desc()).limit(1)
_ALL_SERIES = select(series)
_COLUMNS, _ROWS_FETCHED = list(readings.c["series_id", "time_ns", "value", "raw"]), 5000
_ROWS_SCANNED_FOR_EACH = 4
ROUNDING_NS = 510_000  # by which an imported instant, which is a whole millisecond, may be off
_NOT_UNDONE = (
    "(r.import_number IS NULL OR r.import_number NOT IN (SELECT number FROM undone_imports))"
)
# Whether the stored row r is the offered one. Only a counter's own readings have a raw value.
_SAME = (
    f"r.series_id = offered.column1 AND r.time_ns BETWEEN offered.column2 - {ROUNDING_NS} "
    f"AND offered.column2 + {ROUNDING_NS} AND (r.raw IS NULL OR offered.column4 IS NULL "
    f"OR (r.raw = offered.column4 AND r.time_ns = offered.column2)) AND {_NOT_UNDONE}"
)


def series_ids(connection: Connection) -> dict[SeriesKey, int]:
    rows = connection.execute(_ALL_SERIES)
    return {SeriesKey(source, Quantity(quantity)): id_ for id_, source, quantity in rows}


def series_id(connection: Connection, key: SeriesKey) -> int:
    """The series is created if there is none."""
    return series_ids(connection).get(key) or insert_row(connection, series, **is_series(key))


def is_same(raw: float | None, other_raw: float | None) -> bool:
    """Of two readings of one series at one instant: they are one, unless a counter gave two.

    A logger's stamps may be coarser than its counter's gate.
    """
    return raw is None or other_raw is None or raw == other_raw


def append(connection: Connection, batch: Sequence[Reading]) -> int:
    """Store those that are not stored yet, and count them. So any may safely be offered twice."""
    if not batch:
        return 0
    ids = series_ids(connection)
    for key in sorted({reading.key for reading in batch} - ids.keys()):
        ids[key] = series_id(connection, key)
    rows = {(key, at, raw): (ids[key], at, value, raw) for key, at, value, raw in reversed(batch)}
    # They replace those of an unfinished import, which may yet be discarded.
    rival, added = imports.unfinished(connection), 0
    for offered, values in bulk.as_tables(connection, _COLUMNS, list(rows.values())[::-1]):
        if rival:
            replaced = (
                f"{offered} CROSS JOIN readings r WHERE {_SAME} AND import_number = {rival:d}"
            )
            delete = f"DELETE FROM readings WHERE id IN (SELECT r.id FROM {replaced})"
            connection.exec_driver_sql(delete, values)
        insert = (
            f"INSERT INTO readings (series_id, time_ns, value, raw) SELECT * FROM {offered} "
            f"WHERE (SELECT 1 FROM readings r WHERE {_SAME} LIMIT 1) IS NULL"
        )
        added += connection.exec_driver_sql(insert, values).rowcount
    if added < len(rows):
        whose = f"SELECT (SELECT r.import_number FROM readings r WHERE {_SAME} LIMIT 1), column2"
        for offered, values in bulk.as_tables(connection, _COLUMNS, list(rows.values())):
            found = connection.exec_driver_sql(f"{whose} FROM {offered}", values)
            import_records.note_passed_over(connection, [(row[0], row[1]) for row in found])
    return added


def distances(
    connection: Connection, key: SeriesKey, times_ns: NDArray[np.int64], values: Floats, own: int
) -> Floats:
    """How far each value is from one that is stored for its instant; NaN where none is.

    The instants ascend. `own` is the number of the import that asks, whose rows count for it.
    """
    found, number = np.full(len(times_ns), np.nan), series_ids(connection).get(key)
    if number is None:
        return found
    counts = _NOT_UNDONE
    if (running := imports.unfinished(connection)) not in (None, own):
        counts += f" AND coalesce(r.import_number, 0) <> {running:d}"

    def near(first: object, last: object) -> str:
        span = f"{first} - {ROUNDING_NS} AND {last} + {ROUNDING_NS}"
        return f"readings r WHERE r.series_id = {number:d} AND r.time_ns BETWEEN {span}"

    # Each is searched for only if something in their span counts, or if that takes long to tell.
    most, span = _ROWS_SCANNED_FOR_EACH * len(times_ns), near(times_ns[0], times_ns[-1])
    scan = f"SELECT r.import_number FROM {span} ORDER BY r.time_ns LIMIT {most}"
    tally = f"SELECT count(*), count(CASE WHEN {counts} THEN 1 END) FROM ({scan}) r"
    scanned, counting = connection.exec_driver_sql(tally).one()
    if scanned < most and not counting:
        return found
    nearest = f"SELECT min(abs(r.value - column2)) FROM {near('column1', 'column1')} AND {counts}"
    rows = list(zip(times_ns.tolist(), values.tolist(), strict=True))
    for offered, cells in bulk.as_tables(connection, _COLUMNS[1:3], rows):
        result = connection.exec_driver_sql(f"SELECT column1, ({nearest}) FROM {offered}", cells)
        instants, apart = zip(*result.all(), strict=True)
        found[np.searchsorted(times_ns, instants)] = np.array(apart, dtype=np.float64)
    return found


def insert_imported(
    connection: Connection, key: SeriesKey, times_ns: NDArray[np.int64], values: Floats, number: int
) -> None:
    """Those of which `distances` has found none, in the same transaction."""
    shared = {"series_id": series_id(connection, key), "import_number": number}
    bulk.insert_arrays(connection, readings, shared, {"time_ns": times_ns, "value": values})


def between(
    connection: Connection,
    key: SeriesKey,
    start_ns: int,
    end_ns: int,
    *,
    origin_ns: int,
    most: int = 2**31 - 1,
) -> Samples:
    """The newest `most` readings that are not excluded, both ends included."""
    span = {"start_ns": start_ns, "end_ns": end_ns, "most": most}
    rows = connection.execute(_NEWEST_FIRST, is_series(key) | span).all()[::-1]
    days = np.array([(row[0] - origin_ns) / NS_PER_DAY for row in rows], dtype=np.float64)
    return Samples(days, np.array([row[1] for row in rows], dtype=np.float64))


def as_measured(
    connection: Connection, key: SeriesKey, start_ns: int, end_ns: int, most: int
) -> list[tuple[int, float, float]]:
    """Instant, value and what the instrument said, of the newest `most`. Excluded ones too."""
    span = {"start_ns": start_ns, "end_ns": end_ns, "most": most}
    rows = connection.execute(_AS_MEASURED, is_series(key) | span).all()
    return [(row[0], row[1], row[2]) for row in reversed(rows)]


def dated(
    connection: Connection, key: SeriesKey, start_ns: int, end_ns: int
) -> Iterator[tuple[int, float]]:
    """Instants and values, in order, and only a few in memory. Excluded ones too."""
    rows = connection.execute(
        _IN_SPAN.order_by(readings.c.time_ns),
        is_series(key) | {"start_ns": start_ns, "end_ns": end_ns},
        execution_options={"yield_per": _ROWS_FETCHED},
    )
    return ((row[0], row[1]) for row in rows)


def newest_measured_ns(connection: Connection, key: SeriesKey, until_ns: int) -> int:
    """Of a counter's readings, excluded ones too but not imported ones; zero when there is none."""
    span = {"start_ns": 0, "end_ns": until_ns, "most": 1}
    return connection.scalar(_LATEST.where(readings.c.raw.is_not(None)), is_series(key) | span) or 0


def last_stored(connection: Connection) -> tuple[int, int]:
    """The id and instant of the reading that was stored last; zeros when there is none."""
    row = connection.execute(_LAST_STORED).first()
    return (row[0], row[1]) if row else (0, 0)


def settled_id(connection: Connection) -> int:
    return imports.settled_id(connection, readings)


def days_touched(connection: Connection, after_id: int) -> set[tuple[int, int]]:
    """Series id and nearest midnight, as an MJD, of the readings with later ids."""
    return {(number, mjd) for number, mjd in connection.execute(_TOUCHED, {"after": after_id})}


def days_of(connection: Connection, record: Record) -> set[tuple[int, int]]:
    """As `days_touched`, of the readings of one import, even if it is undone."""
    rows = connection.execute(_DAYS.where(record.rows_in(readings)))
    return {(number, mjd) for number, mjd in rows}
