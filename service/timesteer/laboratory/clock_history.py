"""A clock's ten-day frequencies against UTC and its room's averages, as in Bava's fig. 6."""

from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.errors import NotFoundError
from timesteer.laboratory.reference_values import by_authority, utc_minus_clock
from timesteer.laboratory.status import Status
from timesteer.metrology.averages import WINDOW_CENTRE_DAYS, WINDOW_DAYS, phase_averages
from timesteer.store import averages
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import as_fraction


class ClockHistory(NamedTuple):
    """Each by MJD."""

    frequency: dict[float, float]
    humidity_g_per_m3: dict[float, float]
    temperature_c: dict[float, float]


def clock_history(connection: Connection, status: Status, clock: str) -> ClockHistory:
    config, frequency = status.config, dict[float, float]()
    if clock not in config.clocks:
        raise NotFoundError(f"There is no clock {clock!r}.")
    fitted = [status.fits[clock].reference] if clock in status.fits else []
    sources = by_authority(config)
    for name in (each for each in (*fitted, *sources) if each in sources):
        phases = phase_averages(*utc_minus_clock(connection, config, name, clock))
        frequency = {
            start + WINDOW_CENTRE_DAYS + WINDOW_DAYS / 2: as_fraction(
                (average.value - phases[start + WINDOW_DAYS].value) / WINDOW_DAYS
            )
            for start, average in phases.items()
            if start + WINDOW_DAYS in phases
        }
        if frequency:
            break
    sensor = config.sensor_of(clock) or ""
    humidity, temperature = (
        {
            each.start_mjd + WINDOW_CENTRE_DAYS: each.value
            for each in averages.ten_day(connection, SeriesKey(sensor, quantity))
        }
        for quantity in (Quantity.ABSOLUTE_HUMIDITY, Quantity.TEMPERATURE)
    )
    return ClockHistory(frequency, humidity, temperature)
