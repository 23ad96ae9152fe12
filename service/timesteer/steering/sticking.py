"""Whether a counter that repeats itself has stuck.

Equal readings are natural for a coarse counter on a quiet signal. They are impossible for one of
two reasons: the set rate has moved the signal by more than the counter could miss, or the channel
has so much scatter that chance would not give such a run.
"""

import math
from collections import deque

import numpy as np

from timesteer.units import NS_PER_HOUR, NS_PER_SECOND

_REMEMBERED, _FEWEST_FOR_SCATTER = 100, 20
_FEWEST_BY_RATE, _FEWEST_BY_SCATTER, _SHORTEST_RUN_NS = 3, 10, 15 * NS_PER_SECOND
_FALSE_ALARM_CHANCE, _SCATTERS_UNSEEN = 1e-10, 8
_ROUNDING_NS = 1e-6  # of a double, on half a second
_USUAL_STEPS_NS = [10.0**power * n for power in range(0, -5, -1) for n in (10, 5, 4, 2.5, 2)]
_SHARE_KEPT, _VARIANCE_KEPT = 0.9, 0.62  # the second is what the first leaves of a Gaussian


class Repeats:
    """It is shown one channel's readings in order, as the counter gave them."""

    def __init__(self, wander_ns: float) -> None:
        self._wander_ns = wander_ns
        self._recent = deque[float](maxlen=_REMEMBERED)  # up to the first of the present run
        self._resolution_ns: float | None = None
        self._scatter_ns: float | None = None
        self._longest_run = math.inf  # that the scatter allows
        self._moved_ns = 0.0
        self.count = self.first_ns = self._last_ns = 0  # of the run of equal readings

    def add(self, time_ns: int, reading_ns: float, moved_ns: float = 0.0) -> None:
        """`moved_ns` is what the set rates have added since the reading before."""
        self._last_ns = time_ns
        if self._recent and reading_ns == self._recent[-1]:
            self.count, self._moved_ns = self.count + 1, self._moved_ns + moved_ns
            if self.count == _FEWEST_BY_SCATTER:
                self._longest_run = self._longest_by_scatter()
            return
        if self.count > 1:
            self._recent.extend([self._recent[-1]] * min(self.count - 1, _REMEMBERED // 2))
        self._recent.append(reading_ns)
        self.count, self.first_ns, self._moved_ns = 1, time_ns, 0.0
        self._resolution_ns, self._scatter_ns, self._longest_run = None, None, math.inf

    @property
    def impossible(self) -> bool:
        """Whether the newest reading cannot be a measurement."""
        if self.count < 2:
            return False
        hours = (self._last_ns - self.first_ns) / NS_PER_HOUR
        known = len(self._recent) > 1
        wander_ns = self._wander_ns * (min(1.0, hours) if known else 1.0)
        unseen_ns = 2 * self.resolution_ns + _SCATTERS_UNSEEN * self.scatter_ns + wander_ns
        return abs(self._moved_ns) > unseen_ns or self.count >= self._longest_run

    @property
    def stuck(self) -> bool:
        lasts = self.count >= _FEWEST_BY_RATE and self._last_ns - self.first_ns >= _SHORTEST_RUN_NS
        return lasts and self.impossible

    @property
    def resolution_ns(self) -> float:
        """At most this. Every difference of readings is a multiple of it, and theirs too."""
        if self._resolution_ns is None:
            moves = np.diff(self._recent)
            sizes = np.abs(np.concatenate([moves, np.diff(moves)]))
            sizes = sizes[sizes > _ROUNDING_NS]
            self._resolution_ns = float(sizes.min()) if len(sizes) else self._by_digits()
        return self._resolution_ns

    @property
    def scatter_ns(self) -> float:
        """Of one reading, rounding included. From second differences, which no rate enters."""
        if self._scatter_ns is None:
            squares = np.sort(np.diff(self._recent, 2) ** 2)
            kept = squares[: round(_SHARE_KEPT * len(squares))]
            self._scatter_ns = math.sqrt(kept.mean() / _VARIANCE_KEPT / 6) if len(kept) else 0.0
        return self._scatter_ns

    def _by_digits(self) -> float:
        """A counter that has never moved shows only by its digits how coarse it may be."""
        reading_ns = self._recent[-1] if self._recent else 0.0
        fits = (s for s in _USUAL_STEPS_NS if abs(math.remainder(reading_ns, s)) < _ROUNDING_NS)
        return next(fits, _ROUNDING_NS)

    def _longest_by_scatter(self) -> float:
        """Rounding alone gives a scatter of up to half a step."""
        if len(self._recent) < _FEWEST_FOR_SCATTER:
            return math.inf
        sigma_steps = math.sqrt(max(0.0, (self.scatter_ns / self.resolution_ns) ** 2 - 0.25))
        if sigma_steps < 0.5:
            return math.inf
        chance_of_a_repeat = math.erf(0.5 / (sigma_steps * math.sqrt(2)))
        return math.log(_FALSE_ALARM_CHANCE) / math.log(chance_of_a_repeat)
