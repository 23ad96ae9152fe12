"""The N-cornered hat by maximum likelihood: each clock's noise, from the differences alone.

The reference is unknown at each date, so a clock counts only against the weighted mean of the
others, whose noise is allowed for. Levels have the shape (3, N): white PM in ns², white FM in
ns²/day, and random-walk FM in ns²/day³.
"""

from typing import NamedTuple

import numpy as np
import scipy  # its parts load when they are first used, so that commands start sooner

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble.record import Differences

_LARGEST_SQUARE = 16.0  # of a difference in sigmas; more is a fault that no one has noticed
_LONGEST_STEP, _SETTLED, _MOST_STEPS = 1.5, 0.15, 10  # of the levels' logarithms


class Prior(NamedTuple):
    """A normal distribution of the levels' logarithms."""

    centre: Floats  # (3, N)
    precision: Floats  # (3 N, 3 N)


class Hat:
    def __init__(self, differences: Differences, reading_variance: float) -> None:
        """Each reading has `reading_variance`, beside its clock's own white PM."""
        known = ~np.isnan(differences.values)
        self._known = known.astype(np.float64)
        self._values = np.where(known, differences.values, 0.0)
        self._units, self._worth = differences.variances, differences.worth
        self._floor = reading_variance * self._units[0]

    def fit(self, start: Floats, prior: Prior) -> tuple[Floats, Floats]:
        """The likeliest levels, by Fisher's scoring; and the sigmas of the white FM, unaided."""
        logs = np.log(start).ravel()
        for _ in range(_MOST_STEPS):
            levels = np.exp(logs)
            score, information = self._slopes(levels.reshape(3, -1))
            step = scipy.linalg.lapack.dposv(
                information * np.outer(levels, levels) + prior.precision,
                score * levels - prior.precision @ (logs - prior.centre.ravel()),
            )[1]
            longest = float(np.abs(step).max())
            logs += step / max(1.0, longest / _LONGEST_STEP)
            if longest < _SETTLED:
                break
        count = start.shape[1]
        white = information[count : 2 * count, count : 2 * count]
        if (
            count < 3
        ):  # two clocks cannot be told apart, so each is taken as if the other were known
            white = white * np.eye(count)
        vague = np.diag(white.diagonal() * 1e-9 + 1e-100)
        return np.exp(logs).reshape(3, -1), np.sqrt(np.abs(np.linalg.inv(white + vague).diagonal()))

    def excess_sigmas(self, levels: Floats, place: int, claimed: Floats) -> float:
        """The strongest sign that one clock has more of some noise than is claimed for it.

        It is a score test, in which the other clocks' white FM may change to suit.
        """
        levels, count = levels.copy(), levels.shape[1]
        levels[:, place] = claimed
        score, information = self._slopes(levels)
        own, others = place + count * np.arange(3), count + np.delete(np.arange(count), place)
        across = information[others][:, own]
        taken = np.linalg.lstsq(information[others][:, others], across, rcond=None)[0]
        left = information[own, own] - (taken * across).sum(axis=0)
        return float(((score[own] - score[others] @ taken) / np.sqrt(left.clip(1e-100))).max())

    def _slopes(self, levels: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood's gradient in the levels, and their Fisher information."""
        inverse = self._known / (levels.T @ self._units + self._floor)
        shares = inverse / (inverse.sum(axis=0) + 1e-300)
        squares = (inverse * (self._values - (shares * self._values).sum(axis=0))) ** 2
        expected = inverse * (1 - shares)
        worst = np.where(expected > 0, squares / (expected + 1e-300), 0.0).max(axis=0)
        squares *= _LARGEST_SQUARE / np.maximum(worst, _LARGEST_SQUARE)
        halves = self._units * (self._worth / 2)
        score = halves @ (squares - expected).T
        shared = (self._units[:, None] * (inverse * shares)).reshape(levels.size, -1)
        information = (shared * (self._worth / 2)) @ shared.T
        own = np.einsum("aibi->abi", information.reshape(*levels.shape, *levels.shape))
        own[...] = (halves[:, None] * self._units) @ (expected**2).T
        return score.ravel(), information
