"""What is known of UTC minus the ensemble or the master, source by source."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from timesteer.metrology.arrays import Floats, neighbours
from timesteer.metrology.lines import median

_YEAR_DAYS = 365
_YEARS_KEPT = 3
_DATES_COMPARED = 3
COMPARISON_MEMORY_DAYS = 120
_LARGEST_DRIFT_NS = 10.0  # within those days
REFINEMENT_NS, _SAME_NS = 3.0, 0.05  # a value that moves by more has been revised
_REFINEMENT_SIGMAS, _SETTLING_DAYS, _WIDEST_GAP_DAYS = 4.0, 1.25, 0.6


@dataclass(frozen=True)
class Reference:
    """What one source tells, in order of date."""

    name: str
    noise_ns: float  # typical scatter of one value; only the ratios between sources matter
    bias_ns: float  # size of its unknown bias; 0 for the authority, Circular T
    mjd: tuple[float, ...] = ()
    offset_ns: tuple[float, ...] = ()
    sigma_ns: tuple[float, ...] | None = None  # of a link, whose values are normal points

    def at(self, mjd: Floats) -> Floats:
        """NaN where it has no value. A link has one wherever it has points close by."""
        if not self.mjd:
            return np.full(len(mjd), np.nan)
        before, after = neighbours(np.array(self.mjd), mjd)
        reach_days = 0.0 if self.sigma_ns is None else _WIDEST_GAP_DAYS
        known = after - before <= reach_days
        return np.where(known, np.interp(mjd, self.mjd, self.offset_ns), np.nan)

    def since(self, mjd: float) -> "Reference":
        first = bisect_left(self.mjd, mjd)
        sigma_ns = self.sigma_ns and self.sigma_ns[first:]
        return replace(
            self, mjd=self.mjd[first:], offset_ns=self.offset_ns[first:], sigma_ns=sigma_ns
        )


@dataclass(frozen=True)
class Standard:
    """The runs of a frequency standard, in order of date. They tell rates, and no time."""

    name: str
    start_mjd: tuple[float, ...] = ()
    end_mjd: tuple[float, ...] = ()
    gain_ns: tuple[float, ...] = ()  # of the standard on the ensemble or the master
    sigma_ns: tuple[float, ...] = ()


def memory_start_mjd(first_mjd: float, newest_mjd: float) -> float:
    """The date from which steering uses values: three to four years back.

    That bounds what a proposal must store. The date moves once a year, not daily, so the
    estimator can go on from its last run.
    """
    whole_years = (newest_mjd - first_mjd) // _YEAR_DAYS
    return first_mjd + _YEAR_DAYS * max(0.0, whole_years - _YEARS_KEPT)


def newest_mjd(references: Sequence[Reference]) -> float | None:
    return max((source.mjd[-1] for source in references if source.mjd), default=None)


def disagreement_ns(references: Sequence[Reference]) -> float | None:
    """The largest difference between two sources, as a median over their last shared dates.

    None when no two have shared a date lately.
    """
    pairs = _differences(references)
    return max((abs(median(ns[-_DATES_COMPARED:])) for _, _, ns in pairs), default=None)


def drifts(references: Sequence[Reference]) -> dict[str, float]:
    """How far each source has moved against the authority lately, where that is far."""
    moves = {
        other.name: median(ns[-_DATES_COMPARED:]) - median(ns[:_DATES_COMPARED])
        for one, other, ns in _differences(references)
        if not one.bias_ns
    }
    return {name: ns for name, ns in moves.items() if abs(ns) > _LARGEST_DRIFT_NS}


def _differences(references: Sequence[Reference]) -> Iterator[tuple[Reference, Reference, Floats]]:
    """Of each pair that has shared dates lately: the second minus the first, on those dates."""
    if len(references) < 2:
        return
    start = (newest_mjd(references) or 0.0) - COMPARISON_MEMORY_DAYS
    recent = (source.since(start) for source in references)
    for one, other in combinations(sorted(recent, key=lambda s: (s.bias_ns, len(s.mjd))), 2):
        apart_ns = other.at(np.array(one.mjd)) - one.offset_ns
        if len(shared_ns := apart_ns[~np.isnan(apart_ns)]):
            yield one, other, shared_ns


def revision(then: Sequence[Reference], now: Sequence[Reference]) -> str | None:
    """How values that a decision used have changed since. Values that were added do not count.

    A link's points are means that late values go on improving, and the newest have yet to settle.
    """
    present = {source.name: source for source in now}
    # The oldest year leaves the memory of all sources at once.
    start = min((source.mjd[0] for source in now if source.mjd), default=0.0)
    for source in (each.since(start) for each in then):
        if source.name not in present:
            return f"{source.name} was removed"
        mjd, allowed_ns = np.array(source.mjd), np.array(_SAME_NS)
        if present[source.name].sigma_ns is not None:
            allowed_ns = REFINEMENT_NS + _REFINEMENT_SIGMAS * np.array(source.sigma_ns or 0.0)
        moved = ~(np.abs(present[source.name].at(mjd) - source.offset_ns) <= allowed_ns)
        if source.sigma_ns:
            moved &= mjd < mjd[-1] - _SETTLING_DAYS
        if moved.any():
            return f"the value from {source.name} for MJD {mjd[moved][0]:g} changed"
    return None
