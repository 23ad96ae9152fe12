"""The clocks' last readings, and the combinations of them that show nothing but noise."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from timesteer.metrology.arrays import Floats

KEPT_READINGS = 256
_SPACINGS = (1, 2, 4, 8, 16, 32)  # in readings
_WORTH = 0.5  # of a third difference, in independent samples: it shares readings with others


class Differences(NamedTuple):
    """Third differences, as in the Hadamard variance: free of each clock's rate and drift."""

    values: Floats  # (clocks, rows); NaN where a reading lacks, or a step lies within
    variances: Floats  # (3, rows), for a unit of white PM, of white FM and of random-walk FM
    worth: Floats  # (rows,), in independent samples


@dataclass
class Record:
    """A row of dates, and then one of readings for each clock."""

    rows: Floats = field(default_factory=lambda: np.zeros((1, 0)))

    @classmethod
    def from_text(cls, text: str, clocks: int) -> Self:
        return cls(np.frombuffer(base64.b64decode(text), "<f8").reshape(clocks + 1, -1).copy())

    def text(self) -> str:
        """Exact, and half as long as the numbers would be."""
        return base64.b64encode(self.rows.astype("<f8").tobytes()).decode()

    @property
    def mjd(self) -> Floats:
        return np.asarray(self.rows[0])

    @property
    def spacing_days(self) -> float:
        """The usual time between readings."""
        spans = np.sort(np.diff(self.mjd))
        return float(spans[len(spans) // 2]) if len(spans) else 1.0

    def add_clock(self) -> None:
        self.rows = np.vstack([self.rows, np.full(len(self.mjd), np.nan)])

    def remove_clock(self, place: int) -> None:
        self.rows = np.delete(self.rows, place + 1, 0)

    def append(self, mjd: float, readings_ns: Sequence[float]) -> None:
        column = np.array([mjd, *readings_ns])[:, None]
        self.rows = np.concatenate([self.rows[:, 1 - KEPT_READINGS :], column], axis=1)

    def forget(self, place: int, after_mjd: float) -> None:
        self.rows[place + 1, self.mjd > after_mjd] = np.nan

    def differences(self, steps_mjd: Sequence[Sequence[float]]) -> Differences:
        """Each clock's steps are dated by a moment after the last reading before them."""
        picks, worth = _picks(len(self.mjd))
        taken = self.rows.take(picks, axis=1)
        spans = taken[:, 1:] - taken[:, :-1]
        first, middle, last = days = spans[0]
        early, late = 1 / (first + middle), 1 / (middle + last)
        of_rates = np.array([early, -early - late, late])
        of_spans = of_rates / days
        values = (spans[1:] * of_spans).sum(axis=1)
        for own, dates in zip(values, steps_mjd, strict=True):
            for mjd in dates:
                own[(taken[0, 0] < mjd) & (mjd <= taken[0, 3])] = np.nan
        variances = [
            2 * ((of_spans**2).sum(axis=0) - of_spans[1] * (of_spans[0] + of_spans[2])),
            (of_rates * of_spans).sum(axis=0),
            (early + late - early * late * middle) / 3,
        ]
        return Differences(values, np.array(variances), worth)


@lru_cache(maxsize=2)
def _picks(count: int) -> tuple[NDArray[np.intp], Floats]:
    """The four readings of each difference, and its worth. Wide ones are thinned out."""
    picks, worth = [], []
    for spacing in _SPACINGS:
        stride = max(1, spacing // 2)
        ends = np.arange(count - 1, 3 * spacing - 1, -stride)
        picks.append(ends + spacing * np.arange(-3, 1)[:, None])
        worth.append(np.full(len(ends), _WORTH * stride / spacing))
    return np.concatenate(picks, axis=1), np.concatenate(worth)
