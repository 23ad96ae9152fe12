"""The newest seasonal fits, and each day's forecast."""

import math
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import Connection, select

from timesteer.instants import day_of
from timesteer.metrology.seasonal import SeasonalFit, Sensitivity
from timesteer.steering.decision import Outlook
from timesteer.steering.estimate import ClockModel
from timesteer.store.database import upsert
from timesteer.store.tables import forecasts, seasonal_fits

_OUTLOOK, _MODEL = TypeAdapter(Outlook), TypeAdapter(ClockModel)
_SENSITIVITY = TypeAdapter(Sensitivity)
# Fits stored under schema 0001 have no uncertainties.
_UNKNOWN = {field.name: math.nan for field in fields(SeasonalFit)}


class StoredFit(NamedTuple):
    reference: str
    fit: SeasonalFit
    room: Sensitivity | None


class StoredForecast(NamedTuple):
    issued_ns: int
    rate_ns_per_day: float
    outlook: Outlook
    model: ClockModel


def replace_fits(connection: Connection, fits: Mapping[str, StoredFit]) -> None:
    connection.execute(seasonal_fits.delete())
    rows = [
        {"clock": clock, "reference": reference, "fit": vars(fit), "room": room and asdict(room)}
        for clock, (reference, fit, room) in fits.items()
    ]
    upsert(connection, seasonal_fits, rows)


def fits(connection: Connection) -> dict[str, StoredFit]:
    rows = connection.execute(select(seasonal_fits))
    return {
        clock: StoredFit(
            reference, SeasonalFit(**_UNKNOWN | fit), room and _SENSITIVITY.validate_python(room)
        )
        for clock, reference, fit, room in rows
    }


def save_forecast(connection: Connection, forecast: StoredForecast) -> None:
    details = {"outlook": asdict(forecast.outlook), "model": asdict(forecast.model)}
    row = {"mjd": day_of(forecast.issued_ns), **forecast._asdict(), **details}
    upsert(connection, forecasts, [row])


def newest_forecast(connection: Connection, now_ns: int) -> StoredForecast | None:
    query = select(forecasts).where(forecasts.c.mjd <= day_of(now_ns))
    row = connection.execute(query.order_by(forecasts.c.mjd.desc()).limit(1)).first()
    if row is None:
        return None
    outlook = _OUTLOOK.validate_python(row.outlook)
    return StoredForecast(
        row.issued_ns, row.rate_ns_per_day, outlook, _MODEL.validate_python(row.model)
    )


def outlooks(connection: Connection, first_mjd: int, last_mjd: int) -> list[Outlook]:
    """The first of each week."""
    query = select(*forecasts.c["mjd", "outlook"]).where(
        forecasts.c.mjd.between(first_mjd, last_mjd)
    )
    weekly = {
        mjd // 7: each for mjd, each in connection.execute(query.order_by(forecasts.c.mjd.desc()))
    }
    return [_OUTLOOK.validate_python(weekly[week]) for week in sorted(weekly)]
