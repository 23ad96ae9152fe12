"""How the states of a clock move, and what noise adds to them. All is in ns and days.

Phase, rate and drift each take a random walk. A second drift fades within months, as that of a
clock which answers the weather or ages unevenly. Two more rates fade within days and weeks: with
equal variances they make flicker frequency noise over that range.
"""

from functools import lru_cache

import numpy as np

from timesteer.metrology.arrays import Floats

PHASE, RATE, DRIFT, FADING, MOVING = 0, 1, 2, 3, 6
FADING_DAYS = np.array([60.0, 5.0, 40.0])  # of the states from FADING on
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)
_SHARES = np.append((_NODES + 1) / 2, 1.0)  # of a span: the nodes, and its end


def phase_response(days: Floats) -> Floats:
    """What each state adds to the phase in this time, along a new last axis."""
    response = np.empty((*days.shape, MOVING))
    response[..., PHASE], response[..., RATE], response[..., DRIFT] = 1.0, days, days**2 / 2
    lasting = -FADING_DAYS * np.expm1(-days[..., None] / FADING_DAYS)
    lasting[..., 0] = FADING_DAYS[0] * (days - lasting[..., 0])
    response[..., FADING:] = lasting
    return response


def phase_motion(days: Floats) -> tuple[Floats, Floats]:
    """By date and state: its response, and the variance that a unit walk of it adds to the phase.

    Into the past, the fading states are left out.
    """
    response = phase_response(np.abs(days)[:, None] * _SHARES)
    noise = np.abs(days)[:, None] / 2 * (_NODE_WEIGHTS @ response[:, :-1] ** 2)
    end, past = response[:, -1], days < 0
    if past.any():
        end[past] *= [1, -1, 1, 0, 0, 0]
    return end, noise


@lru_cache(maxsize=256)
def motion(days: float) -> tuple[Floats, Floats]:
    """The states' transition, and their covariance from each unit walk."""
    spans = days * _SHARES
    left = np.exp(-spans[:, None] / FADING_DAYS)
    steps = np.tile(np.eye(MOVING), (len(spans), 1, 1))
    steps[:, PHASE] = phase_response(spans)
    steps[:, RATE, DRIFT], steps[:, RATE, FADING] = spans, FADING_DAYS[0] * (1 - left[:, 0])
    np.einsum("nii->ni", steps)[:, FADING:] = left
    noise = np.einsum("n,nik,njk->ijk", _NODE_WEIGHTS * days / 2, steps[:-1], steps[:-1])
    return steps[-1], noise
