"""Daily values and ten-day averages."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Table, bindparam, func, select

from timesteer.metrology.arrays import Floats
from timesteer.metrology.averages import WINDOW_DAYS, Average
from timesteer.store.database import upsert
from timesteer.store.readings import SERIES_ID, SeriesKey, is_series
from timesteer.store.tables import daily_values, series, ten_day_averages

_OF_SERIES = daily_values.c.series_id == SERIES_ID
_DAILY = (
    select(daily_values.c.mjd, daily_values.c.value)
    .where(_OF_SERIES, daily_values.c.mjd.between(bindparam("first"), bindparam("last")))
    .order_by(daily_values.c.mjd)
)
_DAILY_SPAN = select(
    select(func.min(daily_values.c.mjd)).where(_OF_SERIES).scalar_subquery(),
    select(func.max(daily_values.c.mjd)).where(_OF_SERIES).scalar_subquery(),
)
_KNOWN = select(*daily_values.c["series_id", "mjd"]).where(
    daily_values.c.series_id.in_(select(series.c.id)),  # so that the key's index is used
    daily_values.c.mjd.between(bindparam("first"), bindparam("last")),
)
_TEN_DAY = (
    select(*ten_day_averages.c["start_mjd", "value", "count", "scatter", "coverage"])
    .where(ten_day_averages.c.series_id == SERIES_ID)
    .order_by(ten_day_averages.c.start_mjd)
)


class TenDayAverage(NamedTuple):
    start_mjd: int
    value: float
    days: int
    scatter: float | None
    coverage: float


def daily(
    connection: Connection, key: SeriesKey, first_mjd: float, last_mjd: float
) -> tuple[Floats, Floats]:
    """Dates and values, both ends included."""
    span = {"first": math.ceil(max(first_mjd, 0)), "last": math.floor(min(last_mjd, 10**6))}
    rows = connection.execute(_DAILY, is_series(key) | span).all()
    mjd, values = zip(*rows, strict=True) if rows else ((), ())
    return np.array(mjd, dtype=np.float64), np.array(values, dtype=np.float64)


def daily_span(connection: Connection, key: SeriesKey) -> tuple[int, int] | None:
    first, last = connection.execute(_DAILY_SPAN, is_series(key)).one()
    return None if first is None else (first, last)


def first_measured(connection: Connection, key: SeriesKey) -> tuple[int, float] | None:
    """The first daily value that rests on readings, and was not rebuilt from corrections."""
    query = select(*daily_values.c["mjd", "value"]).where(_OF_SERIES, daily_values.c["count"] > 0)
    row = connection.execute(query.order_by(daily_values.c.mjd).limit(1), is_series(key)).first()
    return (row[0], row[1]) if row else None


def rebuilt_days(connection: Connection, key: SeriesKey) -> list[int]:
    query = select(daily_values.c.mjd).where(_OF_SERIES, daily_values.c["count"] == 0)
    return list(connection.scalars(query, is_series(key)))


def days_known(connection: Connection, first_mjd: int, last_mjd: int) -> set[tuple[int, int]]:
    """Series id and MJD of all daily values in this span."""
    rows = connection.execute(_KNOWN, {"first": first_mjd, "last": last_mjd})
    return {(row[0], row[1]) for row in rows}


def ten_day(connection: Connection, key: SeriesKey) -> list[TenDayAverage]:
    return [TenDayAverage(*row) for row in connection.execute(_TEN_DAY, is_series(key))]


def newest_ten_day(connection: Connection, key: SeriesKey, mjd: int) -> TenDayAverage | None:
    start = ten_day_averages.c.start_mjd
    query = _TEN_DAY.where(start <= mjd).order_by(None).order_by(start.desc()).limit(1)
    row = connection.execute(query, is_series(key)).first()
    return TenDayAverage(*row) if row else None


def replace_daily(connection: Connection, values: Mapping[tuple[int, int], Average | None]) -> None:
    """By series id and MJD. None removes a value."""
    _replace(connection, daily_values, "mjd", values)


def replace_ten_day(
    connection: Connection, values: Mapping[tuple[int, int], Average | None]
) -> None:
    """By series id and the MJD that opens the window. None removes an average."""
    _replace(connection, ten_day_averages, "start_mjd", values)


def _replace(
    connection: Connection,
    table: Table,
    date_column: str,
    values: Mapping[tuple[int, int], Average | None],
) -> None:
    rows, removed = [], []
    for (series_id, mjd), average in values.items():
        if average is None:
            removed.append({"series": series_id, "date": mjd})
            continue
        row = {"series_id": series_id, date_column: mjd, **vars(average)}
        rows.append(
            row | {"coverage": average.count / WINDOW_DAYS} if "coverage" in table.c else row
        )
    upsert(connection, table, rows)
    if removed:
        same = table.c.series_id == bindparam("series"), table.c[date_column] == bindparam("date")
        connection.execute(table.delete().where(*same), removed)
