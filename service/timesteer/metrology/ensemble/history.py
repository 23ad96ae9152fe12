"""What an ensemble remembers of one clock, beside the filter's states."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from timesteer.metrology.ensemble.faults import LONGEST_WINDOW, Departure, Diagnosis, departure

_MEMORY, _FEWEST_TO_JUDGE = 50, 8  # readings
_FEWEST_FOR_GROSS_FAULTS, _GROSS = 3, 4.0
_LARGEST_SURPRISE = 5.0  # that counts while the levels are learned: they explain the rest
_FADING, _LARGEST_FACTOR = 1 - 1 / 200, 1e8
_RELAPSE_DAYS, _RELAPSE_FACTOR = 30.0, 30.0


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
    sound_mjd: float | None = None  # of the last reading before a suspect began to depart
    fault_mjd: float | None = None  # of the last rate step that was diagnosed
    # The rest is for learning.
    white_factor: float = 1.0  # by which its faults lead one to expect more than its type's q1
    walk_factor: float = 1.0  # and on top of that, more than its q2
    recorded: int = 0  # readings since its record began
    steps_mjd: list[float] = field(default_factory=list)  # that break its record
    fitted: list[float] = field(default_factory=list)  # white PM, white FM and random-walk FM
    believed: bool = False  # whether its type's levels stand in for those
    levels: list[float] = field(default_factory=list)  # whichever are in use
    type_ratio: float | None = None
    late: bool = False  # whether the scale was under way when it came

    @classmethod
    def restore(cls, saved: Mapping[str, Any]) -> Self:
        """Earlier releases saved an `information` too."""
        return cls(**_copied({key: each for key, each in saved.items() if key != "information"}))

    def save(self) -> dict[str, Any]:
        return _copied(vars(self))

    @property
    def age(self) -> int:
        """In readings. A clock that is alone is not judged, and yet grows old."""
        return max(self.judged, self.recorded - 2)

    @property
    def doubt(self) -> float:
        """By which its sigmas are widened: for a noise model that is poor, or still young."""
        return math.sqrt(max(1.0, self.mean_square)) * (1 + 5 / max(self.judged, 1))

    @property
    def factors(self) -> tuple[float, float]:
        return self.white_factor, self.white_factor * self.walk_factor

    def departure(self, sigmas: float, days: float, *, learning: bool) -> Departure:
        if self.judged < (_FEWEST_FOR_GROSS_FAULTS if learning else _FEWEST_TO_JUDGE):
            return Departure(0.0, days)
        found = departure([*self.recent, [sigmas, days]])
        doubt = self.doubt * (_GROSS if self.judged < _FEWEST_TO_JUDGE else 1.0)
        return Departure(found.sigmas / doubt, found.days)

    def note(self, sigmas: float, days: float, *, learning: bool) -> None:
        self.judged += 1
        size = min(abs(sigmas), _LARGEST_SURPRISE) if learning else sigmas
        self.mean_square += (size**2 - self.mean_square) / min(self.judged, _MEMORY)
        if self.judged >= _FEWEST_TO_JUDGE:
            self.recent = [*self.recent[2 - LONGEST_WINDOW :], [sigmas, days]]
        self.white_factor **= _FADING
        self.walk_factor **= _FADING

    def verdict(self, found: Diagnosis) -> dict[str, Any]:
        """Fields of `Member`. A small rate step is dated from when its surprises began."""
        fields = {"fault": found.fault, "fault_mjd": self.misses[1][0]}
        if found.fault == "noisier":
            return fields | {"noise_factor": math.sqrt(found.noise_factor)}
        if found.fault == "rate step":
            fields["rate_step_ns_per_day"] = found.rate_ns_per_day
            if not found.step_ns:
                return fields | {"fault_mjd": self.sound_mjd or self.misses[0][0]}
        return fields | {"step_ns": found.step_ns}

    def has_changed(self, diagnosis: Diagnosis, mjd: float, given: tuple[float, float]) -> bool:
        """Whether its past no longer tells its noise. If so, more is expected of it from now on.

        One step says nothing about a clock's noise. Steps that keep coming do.
        """
        relapse = self.fault_mjd is not None and mjd - self.fault_mjd < _RELAPSE_DAYS
        if diagnosis.fault == "rate step":
            self.fault_mjd = mjd
        _, white, walk = self.levels
        if diagnosis.fault == "noisier":
            white = max(white, diagnosis.noise_factor * self.noise_ns**2)
        elif diagnosis.fault == "rate step" and relapse:
            walk *= _RELAPSE_FACTOR
        else:
            return False
        self.white_factor = min(white / given[0], _LARGEST_FACTOR)
        self.walk_factor = min(walk / given[1], _LARGEST_FACTOR) / self.white_factor
        self.recorded, self.fitted, self.believed = 0, [], False
        return True


def _copied(fields: Mapping[str, Any]) -> dict[str, Any]:
    """No list within a list is ever changed."""
    return {key: list(each) if isinstance(each, list) else each for key, each in fields.items()}
