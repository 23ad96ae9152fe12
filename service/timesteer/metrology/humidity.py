"""Absolute humidity, which is what caesium clocks respond to (Bava et al., section 5)."""

import numpy as np
from numpy.typing import ArrayLike

from timesteer.metrology.arrays import Floats, as_floats

_WATER_VAPOUR_GAS_CONSTANT = 461.5  # J / (kg K)


def absolute_humidity_g_m3(temperature_c: float, relative_humidity_percent: float) -> float:
    """By the Magnus formula for saturation pressure over water, and the ideal gas law."""
    return float(absolute_humidities_g_m3(temperature_c, relative_humidity_percent))


def absolute_humidities_g_m3(temperature_c: ArrayLike, relative_percent: ArrayLike) -> Floats:
    celsius = as_floats(temperature_c)
    saturation_pa = 611.2 * np.exp(17.62 * celsius / (243.12 + celsius))
    vapour_pa = saturation_pa * as_floats(relative_percent) / 100
    return 1000 * vapour_pa / (_WATER_VAPOUR_GAS_CONSTANT * (celsius + 273.15))
