"""What an ensemble remembers of one clock, beside the filter's states."""

import math
from dataclasses import dataclass, field

from timesteer.metrology.ensemble.faults import LONGEST_WINDOW, Diagnosis, departure

_MEMORY, _LEARNING_MEMORY, _FEWEST_TO_JUDGE = 50, 200, 8  # readings
_PRIOR_READINGS = 2.0  # what the given white noise counts for
_WALK_GAIN = 0.05
_WHITE_RANGE, _WALK_RANGE = (1e-2, 1e8), (1.0, 1e8)
_RELAPSE_DAYS = 30.0


@dataclass
class History:
    joined: bool = False  # whether its rate is known
    timed_mjd: float | None = None  # of its last reading that was taken in
    judged: int = 0
    mean_square: float = 1.0  # of its surprises, in sigmas
    weight: float = 0.0
    recent: list[list[float]] = field(default_factory=list)  # surprises, and their intervals
    misses: list[list[float]] = field(default_factory=list)  # dates and ns, while it is a suspect
    noise_ns: float = 0.0  # by which it was expected to miss in a day, when it became one
    fault_mjd: float | None = None  # of the last diagnosis
    white_factor: float = 1.0  # learned, on q1
    walk_factor: float = 1.0  # learned, on q2
    information: float = 0.0  # about the white factor, in readings

    @property
    def doubt(self) -> float:
        """By which its sigmas are widened: for a noise model that is poor, or still young."""
        return math.sqrt(max(1.0, self.mean_square)) * (1 + 5 / max(self.judged, 1))

    def departure(self, sigmas: float, days: float) -> float:
        if self.judged < _FEWEST_TO_JUDGE:
            return 0.0
        return departure([*self.recent, [sigmas, days]]) / self.doubt

    def note(self, sigmas: float, days: float) -> None:
        self.judged += 1
        self.mean_square += (sigmas**2 - self.mean_square) / min(self.judged, _MEMORY)
        if self.judged >= _FEWEST_TO_JUDGE:
            self.recent = [*self.recent[2 - LONGEST_WINDOW :], [sigmas, days]]

    def learn(self, sigmas: float, share: float) -> None:
        """One step up the likelihood. `share` is its own white noise's part in the surprise.

        A clock far steadier than all others has a small share, and so keeps the noise it was
        given. Surprises that keep their sign call for more random walk.
        """
        self.information = self.information * (1 - 1 / _LEARNING_MEMORY) + share**2
        change = 1 + (sigmas**2 - 1) * share / (self.information + _PRIOR_READINGS)
        trend = sum(each[0] for each in self.recent) / math.sqrt(len(self.recent) or 1)
        self._scale(change, math.exp(_WALK_GAIN * min(max(sigmas * trend, -10), 10)))
        self.mean_square = 1 + (self.mean_square - 1) * (1 - 1 / _FEWEST_TO_JUDGE)

    def learn_from(self, diagnosis: Diagnosis, mjd: float) -> None:
        """One step says nothing about a clock's noise. Steps that keep coming do."""
        relapse = self.fault_mjd is not None and mjd - self.fault_mjd < _RELAPSE_DAYS
        self.fault_mjd = mjd
        if diagnosis.fault == "noisier":
            self._scale(diagnosis.noise_factor * self.doubt**2, 1.0)
            self.information = 0.0
        elif relapse and diagnosis.fault == "rate step":
            self._scale(1.0, 30.0)

    def _scale(self, white: float, walk: float) -> None:
        self.white_factor = min(max(self.white_factor * white, _WHITE_RANGE[0]), _WHITE_RANGE[1])
        self.walk_factor = min(max(self.walk_factor * walk, _WALK_RANGE[0]), _WALK_RANGE[1])
