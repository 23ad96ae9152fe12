"""What an ensemble tells of its scale and its clocks."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble.faults import Fault

Use: TypeAlias = Literal["used", "joining", "missing", "set aside"]


@dataclass(frozen=True)
class Member:
    use: Use
    weight: float  # in the scale's time at this epoch
    offset_ns: float  # ensemble minus clock
    rate_ns_per_day: float  # of the clock against the ensemble
    noise_ratio: float  # its recent surprises over what the noise models expect; near 1 if they fit
    white_fm_ns: float = 0.0  # its noise in a day, as given or learned
    fault: Fault | Literal["suspect"] | None = None  # on the epoch at which that was found
    fault_mjd: float | None = None  # when that happened; a time step by its first reading
    step_ns: float | None = None  # by which it jumped ahead, for good or for one reading
    rate_step_ns_per_day: float | None = None  # by which it sped up
    noise_factor: float | None = None  # by which its noise grew
    type_ratio: float | None = None  # its learned noise over its type's, if surely far from one


@dataclass(frozen=True)
class Epoch:
    mjd: float
    offset_ns: float | None  # reference minus ensemble; None if no clock that has joined was read
    members: dict[str, Member]  # those that have ever been read


def clocks_used(epoch: Epoch) -> int:
    return sum(each.use == "used" for each in epoch.members.values())


@dataclass(frozen=True)
class Wander:
    """Ensemble minus one clock, from `mjd` on."""

    mjd: float
    offset_ns: float
    rate_ns_per_day: float
    drift_ns_per_day2: float
    spread: tuple[float, float, float]  # its variance's terms in days, days² and days³

    def offset_at(self, mjd: Floats) -> Floats:
        days = mjd - self.mjd
        return self.offset_ns + days * (self.rate_ns_per_day + days * self.drift_ns_per_day2 / 2)

    def variance(self, mjd: Floats) -> Floats:
        days = np.abs(mjd - self.mjd)
        return days * (self.spread[0] + days * (self.spread[1] + days * self.spread[2]))
