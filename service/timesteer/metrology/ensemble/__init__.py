"""A composite clock: a Kalman filter of several clocks that are measured against each other.

Suess, Matsakis and Greenhall, "Simulating future GPS clock scenarios with two composite clock
algorithms".
"""

from timesteer.metrology.ensemble.clock_model import CLOCK_NOISE, ClockNoise, tau_weighted_deviation
from timesteer.metrology.ensemble.results import Epoch, Member
from timesteer.metrology.ensemble.scale import Ensemble
from timesteer.metrology.ensemble.verdicts import Verdict, verdicts_of

__all__ = [
    "CLOCK_NOISE",
    "ClockNoise",
    "Ensemble",
    "Epoch",
    "Member",
    "Verdict",
    "tau_weighted_deviation",
    "verdicts_of",
]
