"""What the filters' predictions have shown: the weight of each, and the level of its noise.

A filter's weight follows from how well it foretold each value before seeing it, so a term counts
only as far as it has improved real forecasts.
"""

import math
from typing import NamedTuple

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.steering.hypotheses import Hypotheses

_SCORE_MEMORY, _SCALE_MEMORY = 250.0, 80.0  # values; those of a link count by the day
_SCORE_TRUST = 0.5  # no filter is the truth, so the likelihood is not taken at its word
_PRIOR_DEGREES = 1.0  # the clock type's typical noise counts as this many values
_TAIL_DEGREES = 6.0  # of the Student distribution that scores predictions
_LINK_TRUST, _LINK_LEEWAY = 2.0, 0.7  # of a Student distribution of its variance's logarithm
_SMALLEST_SCALE = 1e-8  # keeps a noise-free record finite


class Innovation(NamedTuple):
    """How one value differs from what each filter expected."""

    error_ns: Floats
    variance: Floats  # in units of the scale
    cross: Floats  # covariance between the state and the value


class Merit(NamedTuple):
    scale: Floats  # white frequency noise, ns²/day
    degrees: float  # how many values the scale rests on
    ideas: Hypotheses
    score: Floats  # fading sum of log predictive likelihoods
    weights: Floats

    @classmethod
    def start(cls, ideas: Hypotheses, white_fm_ns: float) -> "Merit":
        scale, score = np.full(len(ideas.odds), white_fm_ns**2), np.zeros(len(ideas.odds))
        return cls(scale, _PRIOR_DEGREES, ideas, score, _weights(ideas, scale, score))

    def surprise(self, innovation: Innovation) -> tuple[float, float]:
        """By how much a value misses the prediction of the whole bank, and one sigma of that."""
        error = float(self.weights @ innovation.error_ns)
        spread = self.scale * innovation.variance + (innovation.error_ns - error) ** 2
        return error, math.sqrt(float(self.weights @ spread))

    def after(self, innovation: Innovation, share: float, most: Floats | None) -> "Merit":
        """Credit each filter for its prediction, and let it learn its scale.

        `share` is the part of a day that the value stands for. A filter takes no more than `most`
        of the squared surprise for noise.
        """
        variance = self.scale * innovation.variance
        squared = innovation.error_ns**2 / variance
        tail = min(_TAIL_DEGREES, self.degrees)
        misfit = np.log(variance) + (tail + 1) * np.log1p(squared / tail)
        score = self.score * (1 - share / _SCORE_MEMORY)
        score -= _SCORE_TRUST / 2 * misfit
        degrees = self.degrees * (1 - share / _SCALE_MEMORY) + 1
        squared = squared if most is None else np.minimum(squared, most)
        scale = np.maximum(self.scale * (squared + (degrees - 1)) / degrees, _SMALLEST_SCALE)
        return Merit(scale, degrees, self.ideas, score, _weights(self.ideas, scale, score))


def _weights(ideas: Hypotheses, scale: Floats, score: Floats) -> Floats:
    """A link's scatter has been measured, so a filter that makes it much more or less loses."""
    logarithms = score + ideas.odds
    for source, noise in zip(ideas.sources, ideas.value_noise, strict=True):
        if source.kind == "link":
            logarithms -= _LINK_TRUST * np.log1p((np.log(noise * scale) / _LINK_LEEWAY) ** 2)
    weights: Floats = np.exp(logarithms - logarithms.max())
    return weights / float(weights.sum())
