"""The annual term of a clock's frequency, and its link to humidity and temperature.

Bava, Cordara, Pettiti and Tavella, "Analysis of the seasonal effects on cesium clocks to improve
the long-term stability of a time scale".
"""

from timesteer.metrology.humidity import absolute_humidity_g_m3
from timesteer.metrology.seasonal.environment import Coefficient, Sensitivity, fit_environment
from timesteer.metrology.seasonal.fit import SeasonalFit, fit_seasonal, residual_deviations
from timesteer.metrology.seasonal.variances import periodic_variance, variance_from_start

__all__ = [
    "Coefficient",
    "SeasonalFit",
    "Sensitivity",
    "absolute_humidity_g_m3",
    "fit_environment",
    "fit_seasonal",
    "periodic_variance",
    "residual_deviations",
    "variance_from_start",
]
