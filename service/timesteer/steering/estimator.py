"""UTC - master from all references, with a forecast and its time interval error.

Values enter the filter bank in order of their own dates, however late they came. A value far from
the prediction is set aside. When several in a row are, the clock or the reference has stepped,
and phase and rate are learned afresh.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from timesteer.metrology.arrays import Floats
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.steering import filter_bank
from timesteer.steering.filter_bank import Bank
from timesteer.steering.references import Reference

FEWEST_DATES = 3
_OUTLIER_SIGMAS = 8.0
_FEWEST_DEGREES_TO_JUDGE = 8.0
_OUTLIERS_THAT_MAKE_A_STEP = 3
_DATES_THAT_FIX_PHASE_AND_RATE = 2
_CHECKPOINT_SPACING, _CHECKPOINTS_KEPT = 8, 16


@dataclass(frozen=True)
class SetAside:
    reference: str
    mjd: float
    sigmas: float


@dataclass(frozen=True)
class ClockModel:
    """What the bank believes of UTC - master, averaged over its filters."""

    white_fm_ns: float  # random walk of the phase in one day
    drift_ns_per_day2: float
    annual_ns_per_day: float  # amplitude of the rate's annual term
    annual_weight: float  # share of the weight on filters that have one


@dataclass(frozen=True)
class Forecast:
    """UTC - master at some dates."""

    offset_ns: Floats
    sigma_ns: Floats  # the time interval error
    half_width_ns: Floats  # of the 95 % interval


@dataclass(frozen=True)
class Estimate:
    bank: Bank
    newest_used_mjd: float = -math.inf
    dates_used: int = 0  # since the start, or since the last step
    outliers_in_a_row: int = 0
    set_aside: tuple[SetAside, ...] = ()
    steps_mjd: tuple[float, ...] = ()

    def offset_ns(self, mjd: Floats) -> Floats:
        offset: Floats = self.bank.sensitivity(mjd) @ (self.bank.state @ self.bank.weights)
        return offset

    def forecast(self, mjd: Floats, noise_ns: float = 0.0) -> Forecast:
        """With a source's `noise_ns`, the interval is for the value that it will measure.

        The variance is the error of the fitted state carried forward, plus the clock's noise
        since the last value, plus the disagreement between the filters.
        """
        bank, weights = self.bank, self.bank.weights
        rows = bank.sensitivity(mjd)
        days = np.abs(mjd - bank.mjd)[:, None]
        pairs = (rows[:, :, None] * rows[:, None, :]).reshape(len(mjd), -1)
        variances = (
            np.maximum(pairs @ bank.covariance.reshape(-1, len(weights)), 0.0)
            + days
            + filter_bank.RATE_WALK * days**3 / 3
            + filter_bank.DRIFT_WALK * days**5 / 20
            + filter_bank.MEASUREMENT * noise_ns**2
        )
        means = rows @ bank.state
        mean = means @ weights
        sigma = np.sqrt((bank.scale * variances + (means - mean[:, None]) ** 2) @ weights)
        return Forecast(mean, sigma, sigma * float(stdtrit(bank.degrees, 0.975)))

    def model(self) -> ClockModel:
        weights = self.bank.weights
        state = self.bank.state @ weights
        annual_ns = math.hypot(state[filter_bank.SINE], state[filter_bank.COSINE])
        return ClockModel(
            white_fm_ns=math.sqrt(weights @ self.bank.scale),
            drift_ns_per_day2=float(state[filter_bank.DRIFT]),
            annual_ns_per_day=annual_ns * ANNUAL_RADIANS_PER_DAY,
            annual_weight=float(weights[filter_bank.ANNUAL_PRIOR > 0].sum()),
        )


def _absorb(
    estimate: Estimate, source: int, reference: Reference, mjd: float, offset_ns: float
) -> Estimate:
    bank = estimate.bank.advanced(mjd)
    innovation = bank.innovation(source, offset_ns, reference.noise_ns)
    dates_used, steps_mjd = estimate.dates_used, estimate.steps_mjd
    if dates_used >= _DATES_THAT_FIX_PHASE_AND_RATE:
        sigmas = bank.surprise(innovation)
        if sigmas <= _OUTLIER_SIGMAS or bank.degrees < _FEWEST_DEGREES_TO_JUDGE:
            bank = bank.scored(innovation)
        elif estimate.outliers_in_a_row + 1 < _OUTLIERS_THAT_MAKE_A_STEP:
            return replace(
                estimate,
                outliers_in_a_row=estimate.outliers_in_a_row + 1,
                set_aside=(*estimate.set_aside, SetAside(reference.name, mjd, sigmas)),
            )
        else:
            bank, dates_used, steps_mjd = bank.unmoored(), 0, (*steps_mjd, mjd)
            innovation = bank.innovation(source, offset_ns, reference.noise_ns)
    dates_used += mjd > estimate.newest_used_mjd or dates_used == 0
    return Estimate(bank.updated(innovation), mjd, dates_used, 0, estimate.set_aside, steps_mjd)


class Estimator:
    """Runs the filters. It remembers its last run only to save time: the result is the same."""

    def __init__(self) -> None:
        self._setup: object = None
        self._rows: Floats = np.empty((0, 3))
        self._checkpoints: dict[int, Estimate] = {}  # by the number of rows absorbed

    def estimate(self, references: Sequence[Reference], white_fm_ns: float) -> Estimate | None:
        """None until there are enough dates, at the start and again after a step."""
        rows = _in_order_of_date(references)
        if not len(rows):
            return None
        setup = (white_fm_ns, [(each.name, each.noise_ns, each.bias_ns) for each in references])
        unchanged = _shared_rows(rows, self._rows) if setup == self._setup else 0
        checkpoints = {n: saved for n, saved in self._checkpoints.items() if n <= unchanged}
        done = max(checkpoints, default=0)
        biases_ns = [reference.bias_ns for reference in references]
        estimate = checkpoints.get(done) or Estimate(
            Bank.start(float(rows[0, 0]), float(rows[0, 2]), biases_ns, white_fm_ns)
        )
        oldest_kept = len(rows) - _CHECKPOINT_SPACING * _CHECKPOINTS_KEPT
        for count, (mjd, source, offset_ns) in enumerate(rows[done:].tolist(), done + 1):
            estimate = _absorb(estimate, int(source), references[int(source)], mjd, offset_ns)
            if count > oldest_kept:
                checkpoints[count] = estimate
        self._setup, self._rows = setup, rows
        self._checkpoints = {
            count: saved
            for count, saved in checkpoints.items()
            if count == len(rows) or (count > oldest_kept and count % _CHECKPOINT_SPACING == 0)
        }
        return estimate if estimate.dates_used >= FEWEST_DATES else None


def _in_order_of_date(references: Sequence[Reference]) -> Floats:
    """Rows of date, source and offset. A value that is not finite never reaches a filter."""
    blocks = [
        np.array([each.mjd, (source,) * len(each.mjd), each.offset_ns], dtype=np.float64).T
        for source, each in enumerate(references)
    ]
    rows = np.concatenate([np.empty((0, 3)), *blocks])
    rows = rows[np.isfinite(rows).all(axis=1)]
    ordered: Floats = rows[np.argsort(rows[:, 0], kind="stable")]
    return ordered


def _shared_rows(one: Floats, other: Floats) -> int:
    length = min(len(one), len(other))
    differing = np.flatnonzero(one[:length] != other[:length])
    return int(differing[0]) // one.shape[1] if len(differing) else length
