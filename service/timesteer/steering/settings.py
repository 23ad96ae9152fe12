"""What a laboratory may choose about its steering, and the defaults for each type of clock."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

ClockType: TypeAlias = Literal["maser", "caesium", "vintage-caesium", "rubidium"]
Preset: TypeAlias = Literal["tight", "balanced", "smooth"]
RESPONSE_DAYS: dict[Preset, float] = {"tight": 0.0, "balanced": 3.0, "smooth": 10.0}
CUMULATIVE_DAYS = 30
_COARSE_NS_PER_DAY = 0.01


@dataclass(frozen=True)
class Limits:
    """The thresholds of the guards. docs/configuration.md describes each."""

    max_rate_ns_per_day: float
    max_change_ns_per_day: float
    max_cumulative_ns_per_day: float
    min_spacing_hours: float = 12.0
    max_reference_age_days: float = 365.0
    max_disagreement_ns: float = 50.0
    max_reading_age_hours: float = 1.0
    max_jump_ns: float = 20.0


@dataclass(frozen=True)
class Settings:
    limits: Limits
    white_fm_ns: float  # the noise expected of the master until its own has been learned
    bound_ns: float
    dead_band_ns_per_day: float
    pull_days: int | None = None  # in place of what follows from `response`
    interval_days: int = 1
    resolution_ns_per_day: float = 0.0  # the actuator's smallest step
    response: Preset | float = "tight"  # in days: what a rate error weighs against a time error
    seasonal: bool = True
    interval_hours: int | None = None  # in place of `interval_days`
    automatic_change_ns_per_day: float | None = None  # that a plan should keep, to need no review

    @property
    def hours_between_plans(self) -> int:
        return self.interval_hours or 24 * self.interval_days

    @property
    def turn_hours(self) -> int:
        """From one chance of a decision to the next. Plans that are days apart get one daily."""
        return self.interval_hours or 24

    @property
    def coarse(self) -> bool:
        """Whether rounding a rate to the actuator's step loses enough to be worth making up."""
        return self.resolution_ns_per_day > _COARSE_NS_PER_DAY

    def every(self, days: int) -> "Settings":
        """With no decisions within a day."""
        return replace(
            self, interval_days=days, interval_hours=None, automatic_change_ns_per_day=None
        )

    def rounded(self, rate_ns_per_day: float) -> float:
        """To the actuator's step."""
        step = self.resolution_ns_per_day
        return round(rate_ns_per_day / step, 0) * step if step else rate_ns_per_day


@dataclass(frozen=True)
class ClockDefaults:
    limits: Limits
    white_fm_ns: float
    dead_band_ns_per_day: float
    automatic_change_ns_per_day: float


# The change limit is a few times the clock's noise in one day, so that it seldom binds.
CLOCK_DEFAULTS: dict[ClockType, ClockDefaults] = {
    "maser": ClockDefaults(Limits(500.0, 2.0, 10.0), 0.2, 0.02, 0.5),
    "caesium": ClockDefaults(Limits(500.0, 10.0, 30.0), 3.0, 0.2, 3.0),
    "vintage-caesium": ClockDefaults(Limits(1000.0, 50.0, 150.0), 20.0, 1.0, 25.0),
    "rubidium": ClockDefaults(Limits(20_000.0, 200.0, 2000.0), 20.0, 2.0, 50.0),
}

UNLIMITED = Settings(
    Limits(math.inf, math.inf, math.inf, 0.0, math.inf, math.inf, math.inf),
    white_fm_ns=CLOCK_DEFAULTS["caesium"].white_fm_ns,
    bound_ns=math.inf,
    dead_band_ns_per_day=0.0,
)
