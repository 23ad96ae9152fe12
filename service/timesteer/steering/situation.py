"""Everything that a steering decision may depend on. A proposal stores it whole."""

from dataclasses import astuple, dataclass

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble.results import Wander
from timesteer.steering.references import Reference, Standard
from timesteer.steering.room import RoomEffect


@dataclass(frozen=True)
class Course:
    """How UTC(lab) - master runs from `mjd` on: one rate for `pull_days`, and then another."""

    mjd: float
    phase_ns: float
    pull_rate_ns_per_day: float
    pull_days: float
    hold_rate_ns_per_day: float  # the resting rate, by the name that stored plans have for it

    @classmethod
    def steady(cls, mjd: float, phase_ns: float, rate_ns_per_day: float) -> "Course":
        return cls(mjd, phase_ns, rate_ns_per_day, 0.0, rate_ns_per_day)

    def matches(self, other: "Course") -> bool:
        """Equal, but for what another processor's rounding may do."""
        return bool(np.allclose(astuple(self), astuple(other), rtol=0, atol=2e-4))

    def phase_at(self, mjd: Floats) -> Floats:
        days = mjd - self.mjd
        pulled = np.minimum(days, self.pull_days)
        phase: Floats = self.pull_rate_ns_per_day * pulled + self.hold_rate_ns_per_day * (
            days - pulled
        )
        return self.phase_ns + phase


@dataclass(frozen=True)
class Situation:
    course: Course  # from now on, if nothing more is decided; its first rate is the one really set
    references: tuple[Reference, ...]  # UTC - ensemble where there is a `wander`, else UTC - master
    recent_rates_ns_per_day: tuple[float, ...] = ()  # all in force in the cumulative period
    last_plan_mjd: float | None = None
    reading_age_hours: float = 0.0  # of the newest UTC(lab) - master
    actuator_fault: str | None = None
    host_date_fault: str | None = None
    wander: Wander | None = None  # ensemble - master
    witnessed: tuple[tuple[float, float], ...] = ()  # spans in which local clocks agreed
    known_steps: tuple[tuple[float, float, float], ...] = ()  # the master's: MJD, ns and ns/day
    standards: tuple[Standard, ...] = ()
    room_effect: RoomEffect | None = None  # on the master; all else is free of the room

    @property
    def mjd(self) -> float:
        return self.course.mjd

    @property
    def rate_ns_per_day(self) -> float:
        return self.course.pull_rate_ns_per_day

    @property
    def rates_so_far(self) -> tuple[float, ...]:
        """The recent ones, and last the one in force."""
        return (*self.recent_rates_ns_per_day, self.rate_ns_per_day)
