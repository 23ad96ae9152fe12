"""Frequency stability: nine statistics, with gaps, noise types and confidence intervals."""

from timesteer.metrology.stability.analysis import Deviation, deviations
from timesteer.metrology.stability.statistics import Statistic

__all__ = ["Deviation", "Statistic", "deviations"]
