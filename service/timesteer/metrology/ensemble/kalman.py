"""The Kalman filter of N clocks, each against the composite clock.

The states are phase in ns, rate in ns/day and drift in ns/day², in rows. The clocks' noises are
independent. Measurements are differences of phases with white noise, and come as their normal
equations, so that their number does not matter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # its parts load when they are first used, so that commands start sooner

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble.clock_model import transition, unit_process_noise


class Innovation(NamedTuple):
    """Measurements as combinations of the phases whose surprises are independent, of variance 1."""

    combinations: Floats
    surprises: Floats

    def sizes(self) -> Floats:
        """The inverse sigma of what the others expect of each clock; zero if it is not compared."""
        return np.asarray(np.linalg.norm(self.combinations, axis=0))

    def by_clock(self) -> Floats:
        """How far each clock is from what all the others expect of it, in sigmas."""
        sizes = self.sizes()
        return np.asarray(self.surprises @ self.combinations / np.where(sizes > 0, sizes, np.inf))


@dataclass
class Filter:
    diffusions: Floats  # (3, N)
    states: Floats  # (3, N)
    covariance: Floats  # (3, N, 3, N)

    def predict(self, tau_days: float) -> None:
        forward, size = transition(tau_days), self.states.size
        self.states = forward @ self.states
        half = (forward @ self.covariance.reshape(3, -1)).reshape(size, 3, -1)
        whole = (forward @ half).reshape(size, size)
        self.covariance = ((whole + whole.T) / 2).reshape(self.covariance.shape)
        own = np.einsum("aibi->abi", self.covariance)
        own += unit_process_noise(tau_days) @ self.diffusions

    def innovation(self, normal: Floats, weighted: Floats) -> Innovation:
        """From H' R^-1 H and H' R^-1 z, for measurements z of H times the phases."""
        factor, order, rank, _ = scipy.linalg.lapack.dpstrf(
            normal, lower=True, tol=1e-10 * normal.max()
        )
        if not rank:
            return Innovation(np.zeros((0, len(normal))), np.zeros(0))
        order, factor = order - 1, np.tril(factor[:, :rank])
        known = np.empty((rank, len(normal) + 1))
        known[:, order] = factor.T
        unexplained = weighted - normal @ self.states[0]
        known[:, -1] = scipy.linalg.lapack.dtrtrs(
            factor[:rank], unexplained[order[:rank]], lower=True
        )[0]
        spread = known[:, :-1] @ self.covariance[0, :, 0] @ known[:, :-1].T
        root, failed = scipy.linalg.lapack.dpotrf(spread + np.eye(rank), lower=True)
        if failed:
            raise ValueError("the clocks' noise levels and the readings' differ too much in size")
        whitened = scipy.linalg.lapack.dtrtrs(root, known, lower=True)[0]
        return Innovation(whitened[:, :-1], whitened[:, -1])

    def absorb(self, innovation: Innovation) -> None:
        gains = innovation.combinations @ self.covariance[0].reshape(-1, self.states.size)
        self.states += (innovation.surprises @ gains).reshape(self.states.shape)
        self.covariance -= (gains.T @ gains).reshape(self.covariance.shape)

    def add_clock(self, diffusions: Floats, drift_variance: float) -> None:
        """With all its states at zero. `relearn` gives it a phase, and then a rate."""
        self.diffusions = np.column_stack([self.diffusions, diffusions])
        self.states = np.pad(self.states, ((0, 0), (0, 1)))
        self.covariance = np.pad(self.covariance, ((0, 0), (0, 1), (0, 0), (0, 1)))
        self.covariance[2, -1, 2, -1] = drift_variance

    def remove_clock(self, place: int) -> None:
        # In C order, as after a restart: the order of a sum decides its last digit.
        self.diffusions = np.delete(self.diffusions, place, 1).copy()
        self.states = np.delete(self.states, place, 1).copy()
        self.covariance = np.delete(np.delete(self.covariance, place, 1), place, 3).copy()

    def loosen(self, place: int, along: Floats, shift: float, sigma: float) -> None:
        """Move one clock's states together, by an amount that is known only to `sigma`."""
        self.states[:, place] += shift * along
        self.covariance[:, place, :, place] += sigma**2 * np.outer(along, along)

    def relearn(
        self, place: int, difference: Floats, value: float, variance: float, per_day: float
    ) -> None:
        """Set one clock's phase by a measured `difference` of phases, and move no other clock.

        Its rate changes by `per_day` times as much. This is the limit of an update in which its
        phase, or its rate, has an infinite variance. A merely huge one would cost all digits.
        """
        gain = np.array([1.0, per_day, 0.0])
        self.states[:, place] += gain * (value - difference @ self.states[0])
        covariance = self.covariance
        covariance[:, place] -= np.multiply.outer(gain, np.tensordot(difference, covariance[0], 1))
        covariance[..., place] -= np.multiply.outer(covariance[:, :, 0] @ difference, gain)
        covariance[:, place, :, place] += variance * np.outer(gain, gain)
