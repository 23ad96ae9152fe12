"""A simulated GPS: 24 satellites on circular orbits, and what an antenna receives of them.

Times are seconds of GPS time since 1980.
"""

import math
from typing import NamedTuple

ANTENNA_M = (4_479_152.58, 589_691.62, 4_487_560.54)
LATITUDE, LONGITUDE, HEIGHT_M = math.radians(45), math.radians(7.5), 300.0  # the same place
LIGHT_M_PER_S, WEEK_S, LEAP_S, UNIX_S_AT_ZERO = 299_792_458.0, 604_800, 18, 315_964_800
SQRT_A, TILT = 5153.625, 0.3046875  # the tilt in semicircles; both can be broadcast exactly
ALPHA, BETA = (0.0, 0.0, 0.0, 0.0), (90_112.0, 0.0, -196_608.0, 0.0)  # a night that never ends
L2_GAMMA = (1575.42 / 1227.6) ** 2
_MOTION, _SPIN = math.sqrt(3.986005e14) / SQRT_A**3, 7.2921151467e-5
_ZENITH_M, _LOWEST_SINE, _ORIGIN_S = 2.37, 0.09, 2000 * WEEK_S
_UP = (
    math.cos(LATITUDE) * math.cos(LONGITUDE),
    math.cos(LATITUDE) * math.sin(LONGITUDE),
    math.sin(LATITUDE),
)


class Orbit(NamedTuple):
    """As broadcast, with angles in semicircles. All other terms are zero."""

    issue: int
    week: int
    toe_s: int  # within that week
    m0: float
    omega0: float
    af0_s: float


class Sighting(NamedTuple):
    number: int
    range_m: float  # with the troposphere and the satellite's clock
    ionosphere_m: float  # on L1


def utc_minus_gps_ns(mjd: float) -> float:
    return 2.0 * math.sin(mjd / 9)


def orbit_error_ns(number: int, mjd: float) -> float:
    """What the broadcast leaves unsaid. It is the same for all stations."""
    return 3.0 * math.sin(number + 2 * mjd)


def mjd_at(second: float) -> float:
    return 44_244 + (second - LEAP_S) / 86_400


def second_at(mjd: float) -> int:
    return round((mjd - 44_244) * 86_400) + LEAP_S


def _angles(number: int, second: int, later_s: float = 0.0) -> tuple[float, float]:
    """Its place along its orbit, and the longitude of that orbit's node."""
    plane, place = divmod(number - 1, 4)
    along = _MOTION * (second - _ORIGIN_S) % math.tau + math.tau * (place / 4 + plane / 24)
    node = math.tau * plane / 6 - _SPIN * (second - _ORIGIN_S) % math.tau
    return along + _MOTION * later_s, node - _SPIN * later_s


def _clock_s(number: int) -> float:
    return (number - 12) * 2.0**-16


def orbit(number: int, second: int) -> Orbit:
    """A new one every two hours, for the end of those two hours."""
    toe = (second // 7200 + 1) * 7200
    along, node = _angles(number, toe)
    m0, omega0 = ((a / math.pi + 1) % 2 - 1 for a in (along, node + _SPIN * (toe % WEEK_S)))
    return Orbit(toe // 7200 % 200 + 1, *divmod(toe, WEEK_S), m0, omega0, _clock_s(number))


def _sight_m(number: int, second: int, later_s: float, flight_s: float) -> list[float]:
    """From the antenna to where the signal left, in the frame of its arrival."""
    along, node = _angles(number, second, later_s - flight_s)
    node -= _SPIN * flight_s
    x, y = SQRT_A**2 * math.cos(along), SQRT_A**2 * math.sin(along)
    level = y * math.cos(TILT * math.pi)
    return [
        x * math.cos(node) - level * math.sin(node) - ANTENNA_M[0],
        x * math.sin(node) + level * math.cos(node) - ANTENNA_M[1],
        y * math.sin(TILT * math.pi) - ANTENNA_M[2],
    ]


def sightings(second: int, later_s: float = 0.0) -> list[Sighting]:
    """Of the satellites above 5°, at `later_s` after that second."""
    found = []
    for number in range(1, 25):
        sight = _sight_m(number, second, later_s, 0.075)
        range_m = math.hypot(*sight)
        sine = (sight[0] * _UP[0] + sight[1] * _UP[1] + sight[2] * _UP[2]) / range_m
        if sine > _LOWEST_SINE:
            range_m = math.hypot(*_sight_m(number, second, later_s, range_m / LIGHT_M_PER_S))
            range_m += _ZENITH_M * 1.001 / math.sqrt(0.002001 + sine**2)
            ahead_s = _clock_s(number) - 1e-9 * orbit_error_ns(number, mjd_at(second))
            ionosphere_s = 5e-9 * (1 + 16 * (0.53 - math.asin(sine) / math.pi) ** 3)
            metres = range_m - LIGHT_M_PER_S * ahead_s, LIGHT_M_PER_S * ionosphere_s
            found.append(Sighting(number, *metres))
    return found
