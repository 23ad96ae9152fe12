"""Broadcast orbits and clocks: IS-GPS-200, table 20-IV, which Galileo shares."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from timesteer.gnss.earth import LIGHT_M_PER_NS, ROTATION_RAD_PER_S
from timesteer.gnss.times import ERA_S, WEEK_S, wrapped
from timesteer.metrology.arrays import Floats

_MU = {"G": 3.986005e14, "E": 3.986004418e14}
_GPS_AHEAD_S, _GPS_BEHIND_S, _GALILEO_BEHIND_S, _GALILEO_AHEAD_S = 8640, 7200, 14_400, 1800


class Ephemeris(NamedTuple):
    """In m, s and radians. Its two dates count modulo 1024 weeks, as they are broadcast."""

    satellite: str
    issue: int
    healthy: bool
    is_inav: bool  # Galileo's I/NAV, whose clock is for E1 with E5b
    toe: int
    toc: int
    af0: float
    af1: float
    af2: float
    group_delay: float  # TGD, or BGD of E1 and E5a
    e5b_delay: float  # BGD of E1 and E5b
    sqrt_a: float
    e: float
    m0: float
    delta_n: float
    omega0: float
    omega_dot: float
    omega: float
    i0: float
    i_dot: float
    cuc: float
    cus: float
    crc: float
    crs: float
    cic: float
    cis: float

    @property
    def is_plausible(self) -> bool:
        finite = sum(map(abs, self[6:])) < 2e4
        return finite and 4000 < self.sqrt_a < 6000 and 0 <= self.e < 0.3 and abs(self.af0) < 0.1

    def age_s(self, second: int) -> int:
        return wrapped(second - self.toe, ERA_S)


TERMS = Ephemeris._fields[6:]  # its real numbers


def choose(known: Iterable[Ephemeris], start: int) -> Ephemeris | None:
    """The one that serves a whole track from `start` on, healthy or not.

    A partner who takes another sees another error of orbit and clock, which does not cancel. So
    this is the usual rule: for GPS the nearest ahead, for Galileo the latest of F/NAV before.
    """

    def rank(each: Ephemeris) -> tuple[bool, bool, int, bool] | None:
        age_s = each.age_s(start)
        if each.satellite[0] == "G":
            usable, usual = -_GPS_AHEAD_S <= age_s <= _GPS_BEHIND_S, age_s <= 0
        else:
            usable, usual = -_GALILEO_AHEAD_S <= age_s <= _GALILEO_BEHIND_S, age_s >= 0
        return (each.is_inav, not usual, abs(age_s), each.healthy) if usable else None

    ranked = [(order, each) for each in known if (order := rank(each))]
    return min(ranked)[1] if ranked else None


class Satellites:
    """One row for each ephemeris. Times are in s after the second of that row's `origins`."""

    def __init__(self, ephemerides: Sequence[Ephemeris], origins: Sequence[int]) -> None:
        def column(values: Iterable[float]) -> Floats:
            return np.array(list(values), dtype=float)[:, None]

        pairs = list(zip(ephemerides, origins, strict=True))
        terms = np.array([each[6:] for each in ephemerides], dtype=float).T[:, :, None]
        self._of = dict(zip(TERMS, terms, strict=True))
        self._past_toe = column(each.age_s(origin) for each, origin in pairs)
        self._past_toc = column(wrapped(origin - each.toc, ERA_S) for each, origin in pairs)
        self._toe_of_week = column(each.toe % WEEK_S for each in ephemerides)
        self._mu = column(_MU[each.satellite[0]] for each in ephemerides)
        self._to_e5a = column(e.is_inav * (e.group_delay - e.e5b_delay) for e in ephemerides)
        self.group_delay_ns = 1e9 * self._of["group_delay"]

    def clock_ns(self, time_s: Floats) -> Floats:
        """The satellite's clock minus system time, without the relativistic term."""
        of, since = self._of, time_s + self._past_toc
        offset_s = of["af0"] + self._to_e5a + (of["af1"] + of["af2"] * since) * since
        return np.asarray(1e9 * offset_s)

    def at(self, time_s: Floats) -> tuple[Floats, Floats]:
        """X, Y and Z along the last axis, and the relativistic term of the clock in ns."""
        of, since = self._of, time_s + self._past_toe
        e, axis_m = of["e"], of["sqrt_a"] ** 2
        anomaly = mean = of["m0"] + (np.sqrt(self._mu / axis_m**3) + of["delta_n"]) * since
        for _ in range(5):
            anomaly = anomaly - (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
        sine, cosine = np.sin(anomaly), np.cos(anomaly)
        argument = np.arctan2(np.sqrt(1 - e**2) * sine, cosine - e) + of["omega"]
        sin2, cos2 = np.sin(2 * argument), np.cos(2 * argument)
        argument = argument + of["cus"] * sin2 + of["cuc"] * cos2
        radius_m = axis_m * (1 - e * cosine) + of["crs"] * sin2 + of["crc"] * cos2
        tilt = of["i0"] + of["i_dot"] * since + of["cis"] * sin2 + of["cic"] * cos2
        turned = ROTATION_RAD_PER_S * (since + self._toe_of_week)
        node = of["omega0"] + of["omega_dot"] * since - turned
        x, y = radius_m * np.cos(argument), radius_m * np.sin(argument)
        level = y * np.cos(tilt)
        position = (
            x * np.cos(node) - level * np.sin(node),
            x * np.sin(node) + level * np.cos(node),
            y * np.sin(tilt),
        )
        relativity_ns = -2e-9 * np.sqrt(self._mu) * e * of["sqrt_a"] * sine / LIGHT_M_PER_NS**2
        return np.stack(position, axis=-1), relativity_ns
