"""From dated samples to even steps, with gaps."""

import math
from typing import NamedTuple

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.stability import Deviation, deviations
from timesteer.units import NS_PER_SECOND, SECONDS_PER_DAY

OFF_THE_GRID, MOST_PLACES = 0.1, 50_000_000


class Grid(NamedTuple):
    values: Floats  # NaN in a gap
    left_out: int


def usual_step(times: Floats, rounding: float = 0.0) -> float:
    """The mean of the steps near their median, so that a `rounding` of the dates averages out."""
    steps = np.diff(times)
    median = np.sort(steps)[(len(steps) - 1) // 2]
    return float(steps[np.abs(steps - median) <= 0.05 * median + 2.01 * rounding].mean())


def on_grid(times: Floats, values: Floats, step: float, tolerance: float) -> Grid:
    """A sample is left out if it is over `tolerance` steps off, or another is nearer its place."""
    steps = (times - times[0]) / step
    steps -= np.angle(np.exp(2j * math.pi * steps).sum()) / (2 * math.pi)
    places = np.round(steps).astype(int)
    order = np.argsort(np.abs(steps - places), kind="stable")
    order = order[: max(1, int((np.abs(steps - places) <= tolerance).sum()))]
    taken, nearest = np.unique(places[order], return_index=True)
    grid = np.full(taken[-1] - taken[0] + 1, np.nan)
    grid[taken - taken[0]] = values[order[nearest]]
    return Grid(grid, len(times) - len(taken))


def dated_deviations(mjd: Floats, offset_ns: Floats) -> list[Deviation]:
    """Overlapping Allan deviations by octaves, as far as the dates allow any."""
    if len(mjd) < 3 or np.ptp(mjd) > MOST_PLACES * (step := usual_step(mjd)):
        return []
    values, tau0_s = on_grid(mjd, offset_ns, step, OFF_THE_GRID).values, step * SECONDS_PER_DAY
    try:
        return deviations(values / NS_PER_SECOND, round(tau0_s) if tau0_s > 5 else tau0_s)
    except NotEnoughDataError:
        return []
