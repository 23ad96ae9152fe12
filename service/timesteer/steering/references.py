"""What is known of UTC minus the ensemble or the master, source by source."""

import math
from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from timesteer.metrology.lines import median

_YEAR_DAYS = 365
_YEARS_KEPT = 3
_DATES_COMPARED = 3
COMPARISON_MEMORY_DAYS = 120
REFINEMENT_NS, _SAME_NS = 3.0, 0.05  # a value that moves by more has been revised


@dataclass(frozen=True)
class Reference:
    """What one source tells, in order of date."""

    name: str
    noise_ns: float  # typical scatter of one value; only the ratios between sources matter
    bias_ns: float  # size of its unknown bias; 0 for the authority, Circular T
    mjd: tuple[float, ...] = ()
    offset_ns: tuple[float, ...] = ()

    def since(self, mjd: float) -> "Reference":
        first = bisect_left(self.mjd, mjd)
        return replace(self, mjd=self.mjd[first:], offset_ns=self.offset_ns[first:])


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
    if len(references) < 2:
        return None
    start = (newest_mjd(references) or 0.0) - COMPARISON_MEMORY_DAYS
    recent = [source.since(start) for source in references]
    values = [dict(zip(source.mjd, source.offset_ns, strict=True)) for source in recent]
    differences = []
    for index, one in enumerate(values):
        for other in values[:index]:
            shared = sorted(one.keys() & other.keys())[-_DATES_COMPARED:]
            if shared:
                differences.append(abs(median(np.array([one[d] - other[d] for d in shared]))))
    return max(differences, default=None)


def revision(
    then: Sequence[Reference], now: Sequence[Reference], refined: Collection[str]
) -> str | None:
    """How values that a decision used have changed since. Values that were added do not count.

    The values of `refined` sources are averages that late tracks go on improving.
    """
    present = {source.name: source for source in now}
    # The oldest year leaves the memory of all sources at once.
    start = min((source.mjd[0] for source in now if source.mjd), default=0.0)
    for source in then:
        if source.name not in present:
            return f"{source.name} was removed"
        values = dict(zip(present[source.name].mjd, present[source.name].offset_ns, strict=True))
        allowed_ns = REFINEMENT_NS if source.name in refined else _SAME_NS
        for mjd, offset_ns in zip(source.mjd, source.offset_ns, strict=True):
            if mjd >= start and not abs(values.get(mjd, math.inf) - offset_ns) <= allowed_ns:
                return f"the value from {source.name} for MJD {mjd:g} changed"
    return None
