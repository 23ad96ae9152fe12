"""An evenly sampled phase record with gaps, and its finite differences.

A missing phase sample is NaN, and spoils only the terms that use it. A missing frequency sample
leaves the phase after it unknown by a constant, and spoils every term that reaches across it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from timesteer.metrology.arrays import Floats

_CHUNK = 16_384  # temporaries of this size stay in the processor's cache


class MeanSquare(NamedTuple):
    value: float
    terms: int


@dataclass(frozen=True)
class Phase:
    values: Floats
    complete: bool  # whether no sample is NaN
    breaks: Floats | None = None  # the number of missing frequencies before each sample

    @classmethod
    def from_phase(cls, values: Floats) -> Self:
        return cls(values, True) if math.isfinite(values.sum()) else cls(_trimmed(values), False)

    @classmethod
    def from_frequency(cls, frequency: Floats, tau0: float, *, keep_mean: bool) -> Self:
        """Taking the mean out first keeps a large offset from costing digits in the sum."""
        frequency = _trimmed(frequency)
        missing = np.isnan(frequency)
        mean = 0.0 if keep_mean or not len(frequency) else np.nanmean(frequency)
        values = np.append(0.0, np.cumsum(np.where(missing, 0.0, frequency - mean)) * tau0)
        return cls(values, True, np.append(0.0, np.cumsum(missing)) if missing.any() else None)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice) -> "Phase":
        breaks = None if self.breaks is None else self.breaks[part]
        return Phase(self.values[part], self.complete, breaks)

    @property
    def whole(self) -> bool:
        return self.complete and self.breaks is None

    def reflected(self) -> "Phase":
        """Extended at both ends by its point reflection, of `len(self) - 1` samples each."""

        def extend(x: Floats) -> Floats:
            return np.concatenate([2 * x[0] - x[:0:-1], x, 2 * x[-1] - x[-2::-1]])

        breaks = None if self.breaks is None else extend(self.breaks)
        return Phase(extend(self.values), self.complete, breaks)

    def differences(self, order: int, lag: int) -> Floats:
        """All of them, with NaN where one is spoilt."""
        count = max(0, len(self) - order * lag)
        if count <= _CHUNK:
            return self._differences(order, lag, 0, count)
        result = np.empty(count)
        for start in range(0, count, _CHUNK):
            stop = min(count, start + _CHUNK)
            result[start:stop] = self._differences(order, lag, start, stop)
        return result

    def mean_square(self, order: int, lag: int) -> MeanSquare:
        """Of the differences that are not spoilt."""
        count, total, terms = len(self) - order * lag, 0.0, 0
        for start in range(0, count, _CHUNK):
            part = self._differences(order, lag, start, min(count, start + _CHUNK))
            if not self.whole:
                part = part[~np.isnan(part)]
            total, terms = total + float(part @ part), terms + len(part)
        return MeanSquare(total / terms if terms else math.nan, terms)

    def _differences(self, order: int, lag: int, start: int, stop: int) -> Floats:
        x = [self.values[start + k * lag : stop + k * lag] for k in range(order + 1)]
        result = x[order] - x[order - 1] if order < 3 else x[3] - x[0]
        if order == 2:
            result -= x[1] - x[0]
        elif order == 3:
            result -= 3 * (x[2] - x[1])
        if self.breaks is not None:
            reach = order * lag
            result[self.breaks[start + reach : stop + reach] != self.breaks[start:stop]] = np.nan
        return result


def _trimmed(values: Floats) -> Floats:
    if np.isinf(values).any():
        raise ValueError("a value is infinite; mark a missing one as NaN")
    known = np.flatnonzero(~np.isnan(values))
    return values[known[0] : known[-1] + 1] if len(known) else values[:0]
