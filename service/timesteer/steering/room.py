"""The room of a clock, as a cause of its rate. Its effect is taken out before all else."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from timesteer.metrology.arrays import Floats

Cause: TypeAlias = Literal["humidity", "temperature"]
_UNITS: dict[Cause, str] = {"humidity": "g/m³", "temperature": "K"}
DELAYS_DAYS = np.arange(1, 91)  # a day's mean is known only when that day is over


class Exposure:
    """The integral of a quantity's daily means, each of which lasts until the next.

    Before the first day the room is taken to be as then. No date depends on a later mean.
    """

    def __init__(self, mjd: Floats, means: Floats) -> None:
        self.mjd, self.means, self._starts = mjd, means, mjd - 0.5
        self._integrals = np.append(0.0, np.cumsum(means[:-1] * np.diff(mjd)))

    def until(self, mjd: float) -> "Exposure | None":
        count = int(np.searchsorted(self.mjd, mjd, "right"))
        return Exposure(self.mjd[:count], self.means[:count]) if count else None

    def at(self, mjd: Floats, level: float) -> Floats:
        """Of the quantity's excess over a level."""
        last = (np.searchsorted(self._starts, mjd, "right") - 1).clip(0)
        integral = self._integrals[last] + self.means[last] * (mjd - self._starts[last])
        return np.asarray(integral - level * (mjd - self._starts[0]))


Room: TypeAlias = dict[Cause, Exposure]


@dataclass(frozen=True)
class Response:
    """How the rate of UTC - clock follows one quantity."""

    cause: Cause
    ns_per_day: float  # for each unit
    delay_days: int
    level: float  # of the quantity, at which the effect is taken as none

    @property
    def unit(self) -> str:
        return f"ns/day per {_UNITS[self.cause]}"


def effect_ns(responses: tuple[Response, ...], room: Room, mjd: Floats) -> Floats:
    """What the room has added to UTC - clock."""
    total = np.zeros(len(mjd))
    for each in responses:
        if each.cause in room:
            total += each.ns_per_day * room[each.cause].at(mjd - each.delay_days, each.level)
    return total


@dataclass(frozen=True)
class RoomEffect:
    """What the room adds to UTC - master, as far as its past tells. Beyond that it is a line."""

    responses: tuple[Response, ...]
    mjd: tuple[float, ...]
    offset_ns: tuple[float, ...]

    @classmethod
    def around(cls, mjd: float, responses: tuple[Response, ...], room: Room) -> "RoomEffect":
        dates = math.floor(mjd) - 0.5 + np.arange(max(r.delay_days for r in responses) + 4.0)
        offsets = effect_ns(responses, room, dates).round(4)
        return cls(responses, tuple(dates.tolist()), tuple(offsets.tolist()))

    def offset_at(self, mjd: Floats) -> Floats:
        beyond = np.maximum(mjd - self.mjd[-1], 0.0) * (self.offset_ns[-1] - self.offset_ns[-2])
        return np.asarray(np.interp(mjd, self.mjd, self.offset_ns) + beyond)
