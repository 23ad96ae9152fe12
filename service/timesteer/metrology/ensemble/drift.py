"""How a learning ensemble comes by its drift, and keeps it while clocks come and go.

Some days of readings give a wild drift. It would bend the scale for good if the scale came to rest
on that clock. So a latecomer is then presumed to drift little.

The drifts' covariance is referred to a mean only at the start. From then on it tells how well each
is known against that mean, so the filter corrects a newcomer's drift, and not the scale's.
"""

from collections.abc import Iterable

import numpy as np

from timesteer.metrology.arrays import Flags, Floats
from timesteer.metrology.ensemble.clock_model import CLOCK_NOISE, ClockNoise, diffusions
from timesteer.metrology.ensemble.history import History
from timesteer.metrology.ensemble.kalman import Filter
from timesteer.metrology.ensemble.reductions import refer_to_mean

_AGE_DAYS = 1e6
_REFUTING_SIGMAS = 3.5


def unknown_variance(noise: ClockNoise) -> float:
    """An unknown drift is as large as q3 would make it in a very long time."""
    return float(diffusions(noise)[2]) * _AGE_DAYS


_LITTLE = unknown_variance(CLOCK_NOISE["caesium"])
OF_A_MASER = unknown_variance(CLOCK_NOISE["maser"])


def presume_little(kalman: Filter, histories: Iterable[History], used: Flags) -> bool:
    """If only latecomers of unknown drift are `used`, take theirs as small, unless it is not.

    Returns whether the filter may have changed.
    """
    unknown = (kalman.covariance[2, :, 2].diagonal() > _LITTLE) & [each.late for each in histories]
    if (used & ~unknown).any():
        return False
    for place in np.flatnonzero(used & (kalman.diffusions[2] * _AGE_DAYS <= OF_A_MASER)):
        found, along = kalman.states[2, place], kalman.covariance[:, :, 2, place].copy()
        spread = along[2, place] + _LITTLE
        if found**2 < _REFUTING_SIGMAS**2 * spread:  # as a measurement of zero
            kalman.states -= along * found / spread
            kalman.covariance -= np.multiply.outer(along, along) / spread
    return True


def anchor(kalman: Filter, weights: Floats) -> None:
    """Give the scale the mean drift of its clocks.

    The first estimates of drift are wild. Under changing weights, some would stay in it for good.
    """
    kalman.states[2] -= kalman.states[2] @ weights
    refer_to_mean(kalman.covariance, weights, 2)
