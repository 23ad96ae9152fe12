"""From UTC - UTC(lab) to UTC minus the scale: the ensemble, or else the master.

    UTC - scale = (UTC - UTC(lab)) + (UTC(lab) - scale)

The last is measured, so no past correction, right or wrong, enters the estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from timesteer.metrology.arrays import Floats, neighbours
from timesteer.steering.normal_points import Points
from timesteer.steering.references import Reference, Standard
from timesteer.units import NS_PER_DAY

_LONGEST_BRIDGE_DAYS = 1.5  # from one 0 h to the next, or to the present


@dataclass(frozen=True)
class Tie:
    """UTC(lab) minus a scale or a clock: measured at each 0 h, and perhaps now."""

    mjd: Floats
    offset_ns: Floats
    # What the corrections add up to. Only its bends between two measurements count.
    steering_ns: Callable[[Floats], Floats] | None = None
    breaks_mjd: tuple[float, ...] = ()  # of time steps, across which nothing is interpolated

    def until_now(self, mjd: float, offset_ns: float) -> "Tie":
        before = self.mjd < mjd
        return replace(
            self,
            mjd=np.append(self.mjd[before], mjd),
            offset_ns=np.append(self.offset_ns[before], offset_ns),
        )

    def at(self, mjd: Floats) -> Floats:
        """NaN on the dates that have no measurement close by on both sides."""
        if not (len(self.mjd) and len(mjd)):
            return np.full(len(mjd), np.nan)
        before, after = neighbours(self.mjd, mjd)
        known, between = after - before <= _LONGEST_BRIDGE_DAYS, after > before
        for date in self.breaks_mjd:
            known &= ~(between & (before <= date) & (date <= after))
        offset_ns = np.interp(mjd, self.mjd, self.offset_ns)
        if self.steering_ns and between.any():
            straight_ns = np.interp(mjd, self.mjd, self.steering_ns(self.mjd))
            offset_ns += self.steering_ns(mjd) - straight_ns
        return np.where(known, offset_ns, np.nan)


def tied_reference(source: Reference, points: Points, scale: Tie) -> Reference:
    """`source` has no values yet. A proposal stores them, so they get no needless digits."""
    offset_ns = points.offset_ns + scale.at(points.mjd)
    known = np.isfinite(offset_ns)
    return replace(
        source,
        mjd=_stored(points.mjd[known], 6),
        offset_ns=_stored(offset_ns[known], 4),
        sigma_ns=None if source.sigma_ns is None else _stored(points.sigma_ns[known], 3),
    )


def tied_standard(name: str, runs: Floats, clock: Tie, scale: Tie) -> Standard:
    """Of rows of start, end, the clock's fractional frequency against the standard, and sigma."""
    start, end, frequency, sigma = runs.T
    start = np.maximum(start, np.append(-np.inf, end)[:-1])  # rounded dates may overlap a little
    ns_per_unit = (end - start) * NS_PER_DAY
    gain_ns = (scale.at(end) - clock.at(end)) - (scale.at(start) - clock.at(start))
    gain_ns -= frequency * ns_per_unit
    known = np.isfinite(gain_ns) & (end > start)
    columns = start, end, gain_ns, sigma * ns_per_unit
    return Standard(name, *(_stored(each[known], 8) for each in columns))


def _stored(values: Floats, decimals: int) -> tuple[float, ...]:
    return tuple(values.round(decimals).tolist())
