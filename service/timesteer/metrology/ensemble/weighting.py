"""How a learning ensemble departs from the paper's filter, given each reading's variance."""

from collections.abc import Sequence

import numpy as np

from timesteer.metrology.arrays import Flags, Floats
from timesteer.metrology.ensemble.history import History
from timesteer.metrology.ensemble.kalman import Filter, Innovation
from timesteer.metrology.ensemble.reductions import against_the_rest, phase_weights, refer_to_mean

_RATE_HORIZON_DAYS = 30.0
_MOST_OVER_OWN = 5.0  # among clocks of like age, one is never so much less sure against the rest
_FORECAST = np.array([0.0, _RATE_HORIZON_DAYS, _RATE_HORIZON_DAYS**2 / 2])  # from the states


def variances(kalman: Filter, of_readings: Floats, days: float) -> Floats:
    """Of what each clock is read to gain in this time, if its rate is known."""
    white, walk, _ = kalman.diffusions
    return np.asarray(2 * of_readings + days * white + days**3 / 3 * walk)


def rate_shares(
    kalman: Filter, histories: Sequence[History], of_readings: Floats, used: Flags, days: float
) -> Floats:
    """Weights that suit a month. A rate that is not yet well known counts for less."""
    by_age = _unsure_by_age(days * np.array([1.0 + each.age for each in histories]))
    white = kalman.diffusions[0] + 2 * of_readings
    unsure = np.einsum("a,aibj,b->ij", _FORECAST, kalman.covariance, _FORECAST)
    month = variances(kalman, of_readings, _RATE_HORIZON_DAYS)
    # Against a newcomer alone, an old clock would seem as unsure as that, and share its errors.
    own = _MOST_OVER_OWN * (unsure.diagonal() + white * by_age)
    month[used] += np.minimum(against_the_rest(unsure[used][:, used]), own[used])
    if used.sum() > 1:  # a latecomer's rate is known only as well as the others' noise allows
        late = np.array([each.late for each in histories])
        month[used] += (late * by_age)[used] * _against_the_others(white[used])
    shares = used / month
    return np.asarray(shares / shares.sum())


def absorb_keeping_rate(
    kalman: Filter, innovation: Innovation, of_readings: Floats, used: Flags, shares: Floats
) -> Floats:
    """Make the scale's rate a steady mean of the clocks', by these `shares`.

    The filter alone takes it from the clocks with the least random walk, however noisy they are
    until then. Returns the weight that each reading has in the scale's time.
    """
    foreseen, spread = kalman.states[1].copy(), kalman.covariance[0, :, 0] + np.diag(of_readings)
    weights = phase_weights(spread[None, :, None], used)
    kalman.absorb(innovation)
    kalman.states[1] -= (kalman.states[1] - foreseen) @ shares
    refer_to_mean(kalman.covariance, shares, 1)
    return weights


def _unsure_by_age(ages_days: Floats) -> Floats:
    """The variance of a month's forecast by a rate and a drift so fitted, for white FM of 1."""
    share = _RATE_HORIZON_DAYS / ages_days
    return np.asarray(_RATE_HORIZON_DAYS * share * (4 + 6 * share + 3 * share**2))


def allow_for_new_levels(
    kalman: Filter, histories: Sequence[History], before: Floats, after: Floats, days: float
) -> None:
    """Rates, drifts and surprises were gathered under the old `variances`."""
    counts, more = np.array([1.0 + each.age for each in histories]), (after - before).clip(0)
    own = np.einsum("aiai->ai", kalman.covariance)
    own[1] += more / (days**2 * counts)
    # A latecomer's would be made wilder than any clock's drift, and no anchor takes that out.
    own[2] += np.array([not each.late for each in histories]) * 12 * more / (days**4 * counts**3)
    if len(histories) > 1:
        ratios = _against_the_others(before) / _against_the_others(after)
        for history, ratio in zip(histories, ratios.tolist(), strict=True):
            history.mean_square *= ratio


def _against_the_others(own: Floats) -> Floats:
    return np.asarray(own + 1 / ((1 - np.eye(len(own))) @ (1 / own)))
