"""Places on the Earth: WGS 84."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from timesteer.metrology.arrays import Floats

Position: TypeAlias = tuple[float, float, float]  # X, Y and Z, in m
LIGHT_M_PER_NS, ROTATION_RAD_PER_S = 0.299792458, 7.2921151467e-5
_RADIUS_M, _ECCENTRICITY_2 = 6_378_137.0, 6.69437999014e-3
_LOWEST_M, _HIGHEST_M = -1_000.0, 9_000.0


class Place(NamedTuple):
    latitude: float  # in radians
    longitude: float
    height_m: float  # above the ellipsoid

    @classmethod
    def of(cls, position: Position) -> "Place":
        x, y, z = position
        axial, lifted = math.hypot(x, y), z
        for _ in range(6):
            sine = math.sin(math.atan2(lifted, axial))
            lifted = z + _normal_m(sine) * _ECCENTRICITY_2 * sine
        height_m = math.hypot(axial, lifted) - _normal_m(sine)
        return cls(math.atan2(lifted, axial), math.atan2(y, x), height_m)

    @property
    def position(self) -> Position:
        sine = math.sin(self.latitude)
        axial = (_normal_m(sine) + self.height_m) * math.cos(self.latitude)
        z = (_normal_m(sine) * (1 - _ECCENTRICITY_2) + self.height_m) * sine
        return axial * math.cos(self.longitude), axial * math.sin(self.longitude), z

    @property
    def axes(self) -> Floats:
        """East, north and up, a row each."""
        sin_lat, cos_lat = math.sin(self.latitude), math.cos(self.latitude)
        sin_lon, cos_lon = math.sin(self.longitude), math.cos(self.longitude)
        return np.array(
            [
                [-sin_lon, cos_lon, 0.0],
                [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
                [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
            ]
        )


def _normal_m(sine_of_latitude: float) -> float:
    return _RADIUS_M / math.sqrt(1 - _ECCENTRICITY_2 * sine_of_latitude**2)


def checked_position(values: list[float]) -> Position:
    if len(values) != 3 or not all(abs(each) < 1e9 for each in values):
        raise ValueError("must be three numbers: the antenna's X, Y and Z, in m")
    x, y, z = values
    if not _LOWEST_M < (height_m := Place.of((x, y, z)).height_m) < _HIGHEST_M:
        raise ValueError(
            f"is not on the ground, but at a height of {height_m / 1000:.0f} km. Give X, Y and Z "
            "from the Earth's centre, in m"
        )
    return x, y, z


def position_text(position: Position) -> str:
    return ",".join(f"{each:.2f}" for each in position)
