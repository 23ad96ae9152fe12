"""Fit each clock's seasonal model to its ten-day averages against UTC, and to its room."""

from contextlib import suppress

import numpy as np
from sqlalchemy import Connection

from timesteer.daemon.jobs.periodic import renew_when_due
from timesteer.instants import day_of
from timesteer.laboratory.context import Context
from timesteer.laboratory.reference_values import by_authority, utc_minus_clock
from timesteer.metrology.arrays import Floats
from timesteer.metrology.averages import (
    WINDOW_CENTRE_DAYS,
    WINDOW_DAYS,
    phase_averages,
    window_start,
)
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.noise import Averaging
from timesteer.metrology.seasonal import Sensitivity, fit_environment, fit_seasonal
from timesteer.store import averages, models
from timesteer.store.models import StoredFit
from timesteer.store.readings import Quantity, SeriesKey

MARK = "seasonal"
_LEAST_COVERAGE = 0.5
_TEN_DAILY_VALUES = Averaging(WINDOW_DAYS, WINDOW_DAYS)


def run(context: Context) -> None:
    renew_when_due(context, MARK, models.fits, _fit_all, models.replace_fits)


def _fit_all(context: Context, connection: Connection) -> dict[str, StoredFit]:
    config, open_window = context.config, window_start(day_of(context.time.now_ns()))
    master = _closed_windows(connection, config.lab.master, open_window)
    fits: dict[str, StoredFit] = {}
    # One source only, so that no bias between sources enters. The authority is tried first.
    for source in by_authority(config):
        utc = phase_averages(*utc_minus_clock(connection, config, source, config.lab.master))
        for clock in config.clocks.keys() - fits.keys():
            own = _closed_windows(connection, clock, open_window)
            starts = sorted(utc.keys() & master.keys() & own.keys())
            # (UTC - master) - (UTC(lab) - master) + (UTC(lab) - clock)
            offsets = [utc[start].value - master[start] + own[start] for start in starts]
            record = np.array(starts) + WINDOW_CENTRE_DAYS, np.array(offsets)
            with suppress(NotEnoughDataError):
                fit = fit_seasonal(*record, averaging=_TEN_DAILY_VALUES)
                room = _sensitivity(connection, config.sensor_of(clock), *record)
                fits[clock] = StoredFit(source, fit, room)
        if len(fits) == len(config.clocks):
            break
    return fits


def _sensitivity(
    connection: Connection, sensor: str | None, mjd: Floats, offset_ns: Floats
) -> Sensitivity | None:
    if sensor is None:
        return None
    humidity, temperature = (
        averages.daily(connection, SeriesKey(sensor, quantity), 0, np.inf)
        for quantity in (Quantity.ABSOLUTE_HUMIDITY, Quantity.TEMPERATURE)
    )
    dates, first, second = np.intersect1d(humidity[0], temperature[0], return_indices=True)
    room = dates, humidity[1][first], temperature[1][second]
    try:
        return fit_environment(mjd, offset_ns, *room, averaging=_TEN_DAILY_VALUES)
    except NotEnoughDataError:
        return None


def _closed_windows(connection: Connection, clock: str, open_window: int) -> dict[int, float]:
    return {
        average.start_mjd: average.value
        for average in averages.ten_day(connection, SeriesKey(clock, Quantity.OFFSET))
        if average.coverage >= _LEAST_COVERAGE and average.start_mjd <= open_window - WINDOW_DAYS
    }
