"""Fit each clock's seasonal model to its ten-day averages against UTC."""

import numpy as np
from sqlalchemy import Connection

from timesteer.daemon.context import Context
from timesteer.daemon.situation import tied_references
from timesteer.instants import day_of
from timesteer.metrology.averages import (
    WINDOW_CENTRE_DAYS,
    WINDOW_DAYS,
    phase_averages,
    window_start,
)
from timesteer.metrology.seasonal import fit_seasonal
from timesteer.store import averages, models, progress, references
from timesteer.store.models import StoredFit
from timesteer.store.readings import Quantity, SeriesKey

MARK = "seasonal"
_LEAST_COVERAGE = 0.5


def run(context: Context) -> None:
    """Refit once for each new window, which also takes in what came late for the older ones."""
    window = window_start(day_of(context.time.now_ns()))
    with context.database.read() as connection:
        # Until there is a fit, any new reference value may be the one that allows it.
        waiting = 0 if models.fits(connection) else references.last_id(connection)
        mark = [window, waiting, list(context.config.clocks)]
        if progress.mark(connection, MARK) == mark:
            return
        fits = _fit_all(context, connection, window)
    with context.database.write() as connection:
        models.replace_fits(connection, fits)
        progress.set_mark(connection, MARK, mark)


def _fit_all(context: Context, connection: Connection, open_window: int) -> dict[str, StoredFit]:
    master = _closed_windows(connection, context.config.lab.master, open_window)
    fits: dict[str, StoredFit] = {}
    # One source only, so that no bias between sources enters. The authority is tried first.
    for source in sorted(tied_references(context, connection), key=lambda each: each.bias_ns):
        utc = phase_averages(np.array(source.mjd), np.array(source.offset_ns))
        for clock in context.config.clocks.keys() - fits.keys():
            own = _closed_windows(connection, clock, open_window)
            starts = sorted(utc.keys() & master.keys() & own.keys())
            # (UTC - master) - (UTC(lab) - master) + (UTC(lab) - clock)
            offsets = [utc[start].value - master[start] + own[start] for start in starts]
            if fit := fit_seasonal(np.array(starts) + WINDOW_CENTRE_DAYS, np.array(offsets)):
                fits[clock] = StoredFit(source.name, fit)
        if len(fits) == len(context.config.clocks):
            break
    return fits


def _closed_windows(connection: Connection, clock: str, open_window: int) -> dict[int, float]:
    return {
        average.start_mjd: average.value
        for average in averages.ten_day(connection, SeriesKey(clock, Quantity.OFFSET))
        if average.coverage >= _LEAST_COVERAGE and average.start_mjd <= open_window - WINDOW_DAYS
    }
