"""Raw readings of counters and sensors."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from sqlalchemy import BigInteger, Connection, bindparam, func, select

from timesteer.instants import UNIX_EPOCH_MJD
from timesteer.metrology.arrays import Floats
from timesteer.store.database import insert_row
from timesteer.store.exclusions import not_excluded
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


class SeriesKey(NamedTuple):
    source: str
    quantity: Quantity


class Reading(NamedTuple):
    key: SeriesKey
    time_ns: int
    value: float
    raw: float | None = None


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
_LATEST = (
    select(readings.c.time_ns, readings.c.value)
    .where(
        readings.c.series_id == SERIES_ID,
        readings.c.time_ns.between(bindparam("start_ns"), bindparam("end_ns")),
    )
    .order_by(readings.c.time_ns.desc())
    .limit(bindparam("most"))
)
_NEWEST_FIRST = _LATEST.where(not_excluded(bindparam("source"), readings.c.time_ns))
_AS_MEASURED = _LATEST.add_columns(func.coalesce(readings.c.raw, readings.c.value))
_NEAREST_DAY = (readings.c.time_ns + NS_PER_DAY // 2).cast(BigInteger) // NS_PER_DAY
_TOUCHED = (
    select(readings.c.series_id, _NEAREST_DAY + UNIX_EPOCH_MJD)
    .where(readings.c.id > bindparam("after"), readings.c.id <= bindparam("until"))
    .distinct()
)
_LAST_STORED = select(readings.c.id, readings.c.time_ns).order_by(readings.c.id.desc()).limit(1)
_ALL_SERIES = select(series)


def series_ids(connection: Connection) -> dict[SeriesKey, int]:
    rows = connection.execute(_ALL_SERIES)
    return {SeriesKey(source, Quantity(quantity)): id_ for id_, source, quantity in rows}


def series_id(connection: Connection, key: SeriesKey) -> int:
    """The series is created if there is none."""
    return series_ids(connection).get(key) or insert_row(connection, series, **is_series(key))


def append(connection: Connection, batch: Sequence[Reading]) -> None:
    if not batch:
        return
    ids = series_ids(connection)
    for key in sorted({reading.key for reading in batch} - ids.keys()):
        ids[key] = series_id(connection, key)
    # Straight to the driver: a dictionary for each row would be most of an import's time.
    marks = ", ".join(["?" if connection.dialect.paramstyle == "qmark" else "%s"] * 4)
    rows = [(ids[key], time_ns, value, raw) for key, time_ns, value, raw in batch]
    insert = f"INSERT INTO readings (series_id, time_ns, value, raw) VALUES ({marks})"
    connection.exec_driver_sql(insert, rows)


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
    connection: Connection, key: SeriesKey, start_ns: int, end_ns: int, *, excluded_too: bool
) -> Iterator[tuple[int, float]]:
    """Instants and values, in order."""
    query = select(*readings.c["time_ns", "value"]).where(readings.c.series_id == SERIES_ID)
    query = query.where(readings.c.time_ns.between(start_ns, end_ns)).order_by(readings.c.time_ns)
    if not excluded_too:
        query = query.where(not_excluded(bindparam("source"), readings.c.time_ns))
    return ((row[0], row[1]) for row in connection.execute(query, is_series(key)))


def newest_ns(connection: Connection, key: SeriesKey, until_ns: int) -> int:
    """Of all readings, excluded ones too; zero when there is none."""
    earlier = readings.c.series_id == SERIES_ID, readings.c.time_ns <= until_ns
    return (
        connection.scalar(select(func.max(readings.c.time_ns)).where(*earlier), is_series(key)) or 0
    )


def last_stored(connection: Connection) -> tuple[int, int]:
    """The id and instant of the reading that was stored last; zeros when there is none."""
    row = connection.execute(_LAST_STORED).first()
    return (row[0], row[1]) if row else (0, 0)


def days_touched(connection: Connection, after_id: int, until_id: int) -> set[tuple[int, int]]:
    """Series id and nearest midnight, as an MJD, of the readings with these ids."""
    rows = connection.execute(_TOUCHED, {"after": after_id, "until": until_id})
    return {(series_id, mjd) for series_id, mjd in rows}
