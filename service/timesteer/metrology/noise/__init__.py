"""Power-law clock noise: its levels, and the averaging of its samples."""

from timesteer.metrology.noise.covariance import Averaging
from timesteer.metrology.noise.levels import NoiseLevels

__all__ = ["Averaging", "NoiseLevels"]
