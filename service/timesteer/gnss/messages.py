"""What a receiver or a file says, whatever its format."""

from typing import NamedTuple, TypeAlias

from timesteer.gnss.earth import Position
from timesteer.gnss.orbits import Ephemeris
from timesteer.gnss.signals import Code
from timesteer.gnss.times import WEEK_S

Ranges: TypeAlias = dict[Code, dict[str, float]]  # pseudoranges in m, by code and satellite


class Epoch(NamedTuple):
    second: int  # the nearest to the receiver's time tag
    fraction_s: float  # the tag minus that second
    ranges_m: Ranges

    @property
    def is_dated(self) -> bool:
        """A receiver gives week 0 until it knows the time."""
        return self.second >= WEEK_S

    @property
    def satellites(self) -> list[str]:
        return sorted({name for ranges in self.ranges_m.values() for name in ranges})


class Ionosphere(NamedTuple):
    """The terms of Klobuchar's model, as GPS broadcasts them."""

    second: int  # about when
    alpha: tuple[float, ...]
    beta: tuple[float, ...]


class LeapSeconds(NamedTuple):
    seconds: int


class ClockBias(NamedTuple):
    """The receiver's own estimate of its clock minus GPS time, less the epoch's `fraction_s`."""

    second_of_week: int
    bias_ns: float


class Pulse(NamedTuple):
    second: int  # in UTC, if it is `on_utc`
    early_ns: float | None  # than the receiver wants it, which is the sawtooth; None if unknown
    locked: bool
    on_utc: bool


class Fix(NamedTuple):
    position: Position | None  # None without a solution


Message: TypeAlias = Epoch | Ephemeris | Ionosphere | LeapSeconds | ClockBias | Pulse | Fix
