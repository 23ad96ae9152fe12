"""A statistic at a list of averaging times, each with its noise type and interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from timesteer.metrology.arrays import as_floats
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.stability import confidence as intervals
from timesteer.metrology.stability.noise_type import NAMES, noise_type
from timesteer.metrology.stability.phase import Phase
from timesteer.metrology.stability.statistics import KINDS, Statistic, mean_squares

ONE_SIGMA = math.erf(math.sqrt(0.5))


@dataclass(frozen=True)
class Deviation:
    """tdev, mtie and tierms are in seconds, and the others in fractional frequency.

    The interval is None where there is none: for mtie, which is an observed extreme, and for
    tierms under flicker or random-walk FM, where it does not converge.
    """

    tau_s: float
    deviation: float
    low: float | None
    high: float | None
    terms: int  # that remain, after those that a gap spoils
    alpha: int  # the dominant noise: S_y(f) goes as f to this power
    degrees_of_freedom: float | None

    @property
    def noise(self) -> str:
        return NAMES[self.alpha]


def deviations(
    values: ArrayLike,
    tau0_s: float,
    statistic: Statistic = "oadev",
    taus: str | Sequence[float] = "octave",
    *,
    frequency: bool = False,
    confidence: float = ONE_SIGMA,
) -> list[Deviation]:
    """The stability of evenly spaced phases in seconds, or of fractional frequencies.

    NaN marks a gap. `taus` is "octave", "decade" (1, 2, 4, 10, 20, ...), "all", or multiples of
    `tau0_s` in seconds. A tau for which no term remains is left out.
    """
    if statistic not in KINDS:
        raise ValueError(f"{statistic!r} is not one of {', '.join(KINDS)}")
    if not 0 < tau0_s < math.inf:
        raise ValueError(f"tau0 must be a positive number of seconds, not {tau0_s:g}")
    if not 0 < confidence < 1:
        raise ValueError(f"the confidence must lie between 0 and 1, not at {confidence:g}")
    kind, numbers = KINDS[statistic], as_floats(values)
    if numbers.ndim != 1:
        raise ValueError("the values must be one list of numbers")
    if frequency:
        phase = Phase.from_frequency(numbers, tau0_s, keep_mean=kind.order == 1)
    else:
        phase = Phase.from_phase(numbers)
    if len(phase) <= kind.order:
        raise NotEnoughDataError(f"{statistic} needs {kind.order + 1 - frequency} samples")
    factors = _factors(taus, tau0_s, max(1, int(kind.reach * len(phase))))
    results = []
    for m, (square, terms) in zip(factors, mean_squares(phase, statistic, factors), strict=True):
        if not terms:
            continue
        value = math.sqrt(square / kind.divisor) / (1 if kind.in_seconds else m * tau0_s)
        alpha, freedom = noise_type(phase, m, kind), None
        if statistic == "totdev":
            alpha = min(alpha, 0)  # its degrees of freedom are published for FM noise alone
            freedom = intervals.total_degrees_of_freedom(alpha, m, terms)
        elif statistic != "mtie":
            freedom = intervals.degrees_of_freedom(kind, alpha, m, terms)
        low, high = intervals.interval(value, freedom, confidence) if freedom else (None, None)
        results.append(
            Deviation(float(f"{m * tau0_s:.15g}"), value, low, high, terms, alpha, freedom)
        )
    if not results:
        raise NotEnoughDataError(
            f"{statistic} at {factors[0] * tau0_s:g} s needs a longer record, or fewer gaps"
        )
    return results


def _factors(taus: str | Sequence[float], tau0_s: float, longest: int) -> list[int]:
    if isinstance(taus, str):
        powers = range(longest.bit_length())
        named = {
            "octave": (2**power for power in powers),
            "decade": (step * 10**power for power in powers for step in (1, 2, 4)),
            "all": range(1, longest + 1),
        }
        if taus not in named:
            raise ValueError(f"taus must be octave, decade, all or seconds, not {taus!r}")
        return [m for m in named[taus] if m <= longest]
    for tau in taus:
        ratio = tau / tau0_s
        if not (0.5 < ratio < 2**53 and math.isclose(ratio, round(ratio), rel_tol=1e-6)):
            raise ValueError(f"tau {tau:g} s is not a whole multiple of tau0, {tau0_s:g} s")
    if not len(taus):
        raise ValueError("the list of taus is empty")
    return sorted({round(tau / tau0_s) for tau in taus})
