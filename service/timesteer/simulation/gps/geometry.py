"""Which monitor station sees which satellite.

The paper gives neither its almanac nor its coordinates. This is a nominal constellation on
circular orbits in six planes, and the sites are placed to about a degree on a spherical Earth.
"""

import math

import numpy as np

from timesteer.metrology.arrays import Flags

SATELLITES = 31
STATIONS = {  # latitude and longitude, in degrees
    "Schriever": (39, -105),
    "Washington": (39, -77),
    "Cape Canaveral": (28, -81),
    "Hawaii": (22, -158),
    "Ascension": (-8, -14),
    "Diego Garcia": (-7, 72),
    "Kwajalein": (9, 168),
    "Alaska": (65, -147),
    "Ecuador": (0, -78),
    "Argentina": (-35, -59),
    "England": (51, -1),
    "Bahrain": (26, 51),
    "South Africa": (-26, 28),
    "South Korea": (37, 127),
    "Australia": (-35, 139),
    "New Zealand": (-41, 175),
    "Tahiti": (-18, -150),
}
MASK = math.radians(20)
_PLANES, _INCLINATION = 6, math.radians(55)
_EARTH_OVER_ORBIT = 6371 / 26_560
_EARTH_RADIANS_PER_DAY = 2 * math.pi * 1.002738  # a satellite goes round twice as fast


def in_view(day: float) -> Flags:
    """By station and satellite."""
    node = _NODES - _EARTH_RADIANS_PER_DAY * day
    along = _STARTS + 2 * _EARTH_RADIANS_PER_DAY * day
    across = np.sin(along)
    level = np.exp(1j * node) * (np.cos(along) + 1j * math.cos(_INCLINATION) * across)
    satellites = np.array([level.real, level.imag, math.sin(_INCLINATION) * across])
    return np.asarray(_SITES @ satellites >= _LEAST_COSINE)


_SLOT, _PLANE = np.divmod(np.arange(SATELLITES), _PLANES)
_NODES = 2 * math.pi * _PLANE / _PLANES
_STARTS = 2 * math.pi * (_SLOT / np.bincount(_PLANE)[_PLANE] + _PLANE / SATELLITES)
_LATITUDES, _LONGITUDES = np.radians(list(STATIONS.values())).T
_SITES = np.column_stack(
    [
        np.cos(_LATITUDES) * np.cos(_LONGITUDES),
        np.cos(_LATITUDES) * np.sin(_LONGITUDES),
        np.sin(_LATITUDES),
    ]
)
# Of the angle at the Earth's centre between a station and a satellite at the mask
_LEAST_COSINE = math.cos(math.acos(_EARTH_OVER_ORBIT * math.cos(MASK)) - MASK)
