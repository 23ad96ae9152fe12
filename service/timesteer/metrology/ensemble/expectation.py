"""What the clocks' types lead one to expect of their noise, before the readings tell."""

from functools import lru_cache

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble.clock_model import CLOCK_NOISE, diffusions
from timesteer.metrology.ensemble.hat import Prior

# Sigmas of the levels' logarithms. Clocks of like types share a part, and each has its own.
_OWN_SIGMA, _SHARED_SIGMA = 1.7, 2.5  # of white FM
_FOLLOWING = np.array([1.0, 1.0, 0.5])  # how far each level goes with the white FM
_FURTHER_SIGMAS = np.array([1.5, 0.0, 1.7])  # of each level by itself, for either part
_USUAL_PM = 0.02  # of the variance between two readings
_ORDINARY = tuple(diffusions(CLOCK_NOISE["caesium"])[:2].tolist())
_LONE_LEAD = 10.0  # in variance


def lone_claim(given: Floats) -> int | None:
    """The one clock whose type is far better than all the others', and than a caesium.

    It would rule the scale from the first day. So it must earn that, if there are clocks enough to
    test it.
    """
    if given.shape[1] < 3:
        return None
    best, second = np.argsort(given[0])[:2].tolist()
    return best if _LONE_LEAD * given[0, best] < min(given[0, second], _ORDINARY[0]) else None


def prior(expected: Floats, days: float, reading_variance: float) -> Prior:
    """From each clock's white and random-walk FM, and the days between readings."""
    white, walk = expected.copy()
    if (lone := lone_claim(expected)) is not None:
        white[lone], walk[lone] = min(sorted(zip(white, walk, strict=True))[1], _ORDINARY)
    centre = np.log([_USUAL_PM * (white * days + reading_variance), white, walk])
    return Prior(centre, _precision(tuple(centre[1].tolist())))


@lru_cache(maxsize=4)
def _precision(log_whites: tuple[float, ...]) -> Floats:
    own = np.eye(len(log_whites))
    alike = np.exp(-(np.subtract.outer(log_whites, log_whites) ** 2))
    spread = np.kron(
        np.outer(_FOLLOWING, _FOLLOWING), _OWN_SIGMA**2 * own + _SHARED_SIGMA**2 * alike
    )
    return np.asarray(np.linalg.inv(spread + np.kron(np.diag(_FURTHER_SIGMAS**2), own + alike)))
