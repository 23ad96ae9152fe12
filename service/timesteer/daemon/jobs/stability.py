"""Find each clock's stability, noise, time interval error and holdover, against UTC."""

import math
from contextlib import suppress

import numpy as np
from sqlalchemy import Connection

from timesteer.daemon.context import Context
from timesteer.daemon.jobs.periodic import models_mark
from timesteer.daemon.situation import tied_references
from timesteer.instants import day_of
from timesteer.metrology.arrays import Floats
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.grid import dated_deviations
from timesteer.metrology.tie import Forecaster
from timesteer.metrology.trends import Model
from timesteer.store import averages, models, progress, stabilities
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.store.stabilities import HORIZON_DAYS, ClockStability

MARK = "stability"
SHORTEST_SPAN_DAYS, _MEMORY_DAYS = 90, 1096


def run(context: Context) -> None:
    with context.database.read() as connection:
        mark = models_mark(context, connection, have_any=bool(stabilities.newest(connection)))
        if progress.mark(connection, MARK) == mark:
            return
        found = _of_all_clocks(context, connection)
    with context.database.write() as connection:
        stabilities.replace(connection, found)
        progress.set_mark(connection, MARK, mark)


def _of_all_clocks(context: Context, connection: Connection) -> dict[str, ClockStability]:
    config, today, fits = context.config, day_of(context.time.now_ns()), models.fits(connection)
    start = today - _MEMORY_DAYS
    daily = {
        clock: averages.daily(connection, SeriesKey(clock, Quantity.OFFSET), start, today)
        for clock in config.clocks
    }
    found: dict[str, ClockStability] = {}
    # One source only, so that no bias between sources enters. The authority is tried first.
    for source in sorted(tied_references(context, connection, start), key=lambda s: s.bias_ns):
        mjd = np.array(source.mjd)
        utc_minus_lab = np.array(source.offset_ns) - _at(mjd, *daily[config.lab.master])
        for clock in config.clocks.keys() - found.keys():
            offset_ns = utc_minus_lab + _at(mjd, *daily[clock])
            known = ~np.isnan(offset_ns)
            model: Model = (
                "seasonal" if clock in fits and fits[clock].fit.significant else "parabola"
            )
            if known.any() and np.ptp(mjd[known]) >= SHORTEST_SPAN_DAYS:
                with suppress(NotEnoughDataError):
                    record = mjd[known], offset_ns[known]
                    found[clock] = _of_clock(source.name, *record, model, config.steering.bound_ns)
    return found


def _at(mjd: Floats, days: Floats, values: Floats) -> Floats:
    """Daily values at these dates; NaN unless the days on both sides have one."""
    if not len(days):
        return np.full(len(mjd), np.nan)
    known = np.isin(np.floor(mjd), days) & np.isin(np.ceil(mjd), days)
    return np.where(known, np.interp(mjd, days, values), np.nan)


def _of_clock(
    reference: str, mjd: Floats, offset_ns: Floats, model: Model, bound_ns: float
) -> ClockStability:
    forecaster = Forecaster(mjd, offset_ns, math.inf, model=model)
    forecaster.refit(fit_days := forecaster.best_fit_days(HORIZON_DAYS))
    holdover_days = forecaster.holdover_days(bound_ns)
    return ClockStability(
        reference=reference,
        span_days=float(mjd[-1] - mjd[0]),
        deviations=dated_deviations(mjd, offset_ns),
        levels=forecaster.levels,
        model=model,
        fit_days=fit_days,
        tie_ns=forecaster.forecast(HORIZON_DAYS).sigma_ns,
        holdover_days=None if math.isinf(holdover_days) else holdover_days,
    )
