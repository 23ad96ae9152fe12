"""Brown's and Greenhall's reductions of the covariance of N clocks.

Clocks are only ever compared, so what they have in common is never measured, and its variance
would grow without bound. A covariance here has the shape (3, N, 3, N): state and clock, twice.

The paper inverts the covariance, which is singular once either reduction has acted on it. Here
the common part is one clock's error given all differences between clocks. That is the same where
the inverse exists, and its limit where it does not.
"""

from typing import Literal, TypeAlias

import numpy as np
import scipy  # its parts load when they are first used, so that commands start sooner

from timesteer.metrology.arrays import Flags, Floats

Reduction: TypeAlias = Literal["combined", "greenhall", "brown"]


def common_part(covariance: Floats) -> tuple[Floats, Floats]:
    """(H' C^-1 H)^-1, and the weights (H' C^-1 H)^-1 H' C^-1, of shape (states, states, N)."""
    states, clocks = covariance.shape[:2]
    size, pivot = states * clocks, int(covariance[0, :, 0].diagonal().argmin())
    rows = covariance - covariance[:, pivot, None]
    across = rows[..., pivot].reshape(size, states)
    differences = (rows - rows[..., pivot, None]).reshape(size, size)
    differences.flat[pivot * (size + 1) :: clocks * (size + 1)] = 1.0  # the pivot from itself
    slopes = _solve(differences, across)
    weights = -slopes.T.reshape(states, states, clocks)
    weights[..., pivot] = np.eye(states) - weights.sum(axis=2)
    return covariance[:, pivot, :, pivot] - across.T @ slopes, weights


def reduce_brown(covariance: Floats) -> Floats:
    """Subtract the common part in place. Returns the weights w_B of all states, as (3, N)."""
    common, weights = common_part(covariance)
    covariance -= ((common + common.T) / 2)[:, None, :, None]
    return np.asarray(weights[0])


def phase_weights(covariance: Floats, measured: Flags | None = None) -> Floats:
    """w_G = Cxx^-1 1 / (1' Cxx^-1 1), among the clocks that were `measured`."""
    phases = covariance[0, :, 0]
    chosen = slice(None) if measured is None else measured
    weights = np.zeros(len(phases))
    weights[chosen] = common_part(phases[chosen][:, chosen][None, :, None])[1][0, 0]
    return weights


def reduce_greenhall(covariance: Floats, weights: Floats) -> None:
    """S C S' in place, with A = I - 1 w'. The paper's A lacks a factor."""
    refer_to_mean(covariance, weights, 0)


def refer_to_mean(covariance: Floats, weights: Floats, state: int) -> None:
    """Take one state's errors from their weighted mean, in place."""
    covariance[state] -= (weights @ covariance[state].reshape(len(weights), -1)).reshape(
        len(covariance), -1
    )
    covariance[:, :, state] -= (covariance[:, :, state] @ weights)[..., None]


def against_the_rest(covariance: Floats) -> Floats:
    """From (N, N): each error's variance, given the differences between all the others.

    It does not depend on what the errors are referred to.
    """
    count, pivot = len(covariance), int(covariance.diagonal().argmin())
    if count < 2:
        return np.zeros(count)
    rows = covariance - covariance[pivot]
    differences = rows - rows[:, pivot, None]
    differences[pivot, pivot] = 1.0
    inverse = _solve(differences, np.eye(count))
    inverse[pivot, pivot] = 0.0
    inverse[pivot, pivot] = inverse.sum()
    return np.asarray(1 / inverse.diagonal().clip(1e-100))


def _solve(matrix: Floats, right: Floats) -> Floats:
    """Cholesky's method is blind to the scale of each state, which spans 20 powers of ten."""
    _, solution, failed = scipy.linalg.lapack.dposv(matrix.T, right, lower=True)
    if not failed:
        return np.asarray(solution)
    scale = np.sqrt(np.abs(matrix.diagonal()) + 1e-300)[:, None]
    return np.asarray(np.linalg.lstsq(matrix / scale / scale.T, right / scale, 1e-13)[0] / scale)
