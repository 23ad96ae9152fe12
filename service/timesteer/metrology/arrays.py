"""The array type of the mathematics, and the check of a caller's record."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]


def as_floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def as_dates(mjd: ArrayLike) -> Floats:
    dates = as_floats(mjd)
    if dates.ndim != 1 or not np.isfinite(dates).all() or (np.diff(dates) <= 0).any():
        raise ValueError("the dates must be a list of finite numbers that ascend, without repeats")
    return dates


def as_record(mjd: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    """Dates and values, without the samples that are NaN."""
    dates, numbers = as_dates(mjd), as_floats(values)
    if dates.shape != numbers.shape:
        raise ValueError(f"there are {dates.size} dates, but {numbers.size} values")
    if np.isinf(numbers).any():
        raise ValueError("a value is infinite; mark a missing one as NaN")
    known = ~np.isnan(numbers)
    return dates[known], numbers[known]


def neighbours(known: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """The nearest known date at or before each wanted one, and at or after; else infinity."""
    edges = np.concatenate([[-np.inf], known, [np.inf]])
    return edges[np.searchsorted(known, wanted, "right")], edges[np.searchsorted(known, wanted) + 1]
