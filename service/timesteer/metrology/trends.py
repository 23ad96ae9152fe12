"""The deterministic part of a clock's phase, as the columns of a design matrix."""

import math
from typing import Literal, TypeAlias

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.noise.covariance import NO_AVERAGING, Averaging
from timesteer.units import DAYS_PER_YEAR

Model: TypeAlias = Literal["linear", "parabola", "seasonal"]
PARAMETERS: dict[Model, int] = {"linear": 2, "parabola": 3, "seasonal": 5}
ANNUAL_RADIANS_PER_DAY = 2 * math.pi / DAYS_PER_YEAR


def design(days: Floats, model: Model, averaging: Averaging = NO_AVERAGING) -> Floats:
    """1, t, t^2 / 2, cos wt and sin wt, as far as the model goes, averaged as the samples are."""
    if model not in PARAMETERS:
        raise ValueError(f"{model!r} is not one of {', '.join(PARAMETERS)}")
    offsets = averaging.offsets_days
    columns = [np.ones_like(days), days, (days**2 + np.mean(offsets**2)) / 2]
    if model == "seasonal":
        gain, angle = np.cos(ANNUAL_RADIANS_PER_DAY * offsets).mean(), ANNUAL_RADIANS_PER_DAY * days
        columns += [gain * np.cos(angle), gain * np.sin(angle)]
    return np.column_stack(columns[: PARAMETERS[model]])


def contrasts(columns: Floats) -> Floats:
    """An orthonormal basis, in columns, of the combinations of samples that cancel `columns`."""
    sizes = np.linalg.norm(columns, axis=0)
    basis, strengths, _ = np.linalg.svd(columns / np.where(sizes > 0, sizes, 1.0))
    return np.asarray(basis[:, int((strengths > 1e-10).sum()) :])
