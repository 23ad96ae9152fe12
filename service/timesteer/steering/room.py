"""The room of the clocks, as a cause of their rate."""

from dataclasses import dataclass

import numpy as np

from timesteer.metrology.arrays import Floats

DELAYS_DAYS = (0, 5, 10, 20, 30, 45, 60)
_DAYS_THAT_PERSIST = 3


@dataclass(frozen=True)
class Room:
    """Daily means, in order of date. Gaps are bridged by lines."""

    mjd: tuple[float, ...]
    humidity_g_per_m3: tuple[float, ...]
    temperature_c: tuple[float, ...]


class Exposure:
    """The integrals of humidity and temperature, less their first values: what a phase follows.

    Before the first day the room is taken to be as then, and after the last as in the last few.
    """

    def __init__(self, room: Room) -> None:
        self._mjd = np.array(room.mjd)
        values = np.array([room.humidity_g_per_m3, room.temperature_c])
        values -= values[:, :1]
        areas = (values[:, 1:] + values[:, :-1]) / 2 * np.diff(self._mjd)
        self._integrals = np.pad(areas.cumsum(axis=1), ((0, 0), (1, 0)))
        self.spread: Floats = values.std(axis=1)
        self._latest = values[:, -_DAYS_THAT_PERSIST:].mean(axis=1)

    def at(self, mjd: Floats) -> Floats:
        """By date, quantity and delay."""
        then = mjd[:, None] - np.array(DELAYS_DAYS)
        beyond = np.maximum(then - self._mjd[-1], 0.0)
        quantities = zip(self._integrals, self._latest, strict=True)
        return np.stack([np.interp(then, self._mjd, a) + b * beyond for a, b in quantities], axis=1)
