"""The delays of the troposphere and the ionosphere, by the models that CGGTTS prescribes."""

import math

import numpy as np

from timesteer.gnss.earth import LIGHT_M_PER_NS, Place
from timesteer.metrology.arrays import Floats
from timesteer.units import SECONDS_PER_DAY

_SURFACE = 324.8  # refractivity
_FALL = -7.32 * math.exp(0.005577 * _SURFACE)  # in the first km
_DECAY = math.log((_SURFACE + _FALL) / 105)


def troposphere_ns(place: Place, elevation: Floats) -> Floats:
    """The NATO model, which takes no weather."""
    km = min(max(place.height_m / 1000, -1.0), 9.0)
    if km <= 1:
        zenith_mm = 2162 + _SURFACE * (1 - km) + _FALL * (1 - km**2) / 2
    else:
        layer = math.exp(-_DECAY) - math.exp(_DECAY * (1 - km) / 8)
        zenith_mm = 732 - 8 * (_SURFACE + _FALL) / _DECAY * layer
    slant = np.sin(elevation) + 0.00143 / (np.tan(elevation) + 0.0455)
    return np.asarray(zenith_mm / 1000 / LIGHT_M_PER_NS / slant)


def klobuchar_ns(
    place: Place, elevation: Floats, azimuth: Floats, second_of_week: Floats, terms: Floats
) -> Floats:
    """On L1, after IS-GPS-200, figure 20-4. The first axis of `terms` is four alphas, four betas.

    Angles within it are in semicircles.
    """
    height = elevation / np.pi
    arc = 0.0137 / (height + 0.11) - 0.022
    latitude = np.clip(place.latitude / np.pi + arc * np.cos(azimuth), -0.416, 0.416)
    longitude = place.longitude / np.pi + arc * np.sin(azimuth) / np.cos(latitude * np.pi)
    magnetic = latitude + 0.064 * np.cos((longitude - 1.617) * np.pi)
    amplitude_s = np.maximum(sum(terms[n] * magnetic**n for n in range(4)), 0.0)
    period_s = np.maximum(sum(terms[4 + n] * magnetic**n for n in range(4)), 72_000.0)
    local_s = (43_200 * longitude + second_of_week) % SECONDS_PER_DAY
    phase = 2 * np.pi * (local_s - 50_400) / period_s
    day_s = np.where(np.abs(phase) < 1.57, amplitude_s * (1 - phase**2 / 2 + phase**4 / 24), 0.0)
    return np.asarray((1 + 16 * (0.53 - height) ** 3) * (5.0 + 1e9 * day_s))
