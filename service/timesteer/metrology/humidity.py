"""Absolute humidity, which is what caesium clocks respond to (Bava et al., section 5)."""

import math

_WATER_VAPOUR_GAS_CONSTANT = 461.5  # J / (kg K)


def absolute_humidity_g_m3(temperature_c: float, relative_humidity_percent: float) -> float:
    """By the Magnus formula for saturation pressure over water, and the ideal gas law."""
    saturation_pa = 611.2 * math.exp(17.62 * temperature_c / (243.12 + temperature_c))
    vapour_pa = saturation_pa * relative_humidity_percent / 100
    return 1000 * vapour_pa / (_WATER_VAPOUR_GAS_CONSTANT * (temperature_c + 273.15))
