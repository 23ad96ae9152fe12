"""Which even step each sample belongs to, when its stamp is late, coarse, or on a schedule."""

import math

import numpy as np
from numpy.typing import NDArray

from timesteer.metrology.arrays import Floats
from timesteer.metrology.grid import OFF_THE_GRID, nearest_places, usual_step
from timesteer.units import SECONDS_PER_DAY

_SAMPLED = 100_000
_BY_HAND_S = 3600  # from this spacing on, an uneven stamp is the reading's true time
_ROUND = (SECONDS_PER_DAY, 3600, 60, 10, 1, 0.1, 0.01, 0.001)


def spacing(times: Floats, resolution: float) -> float:
    """The roundest that the stamps bear out. They are written to this `resolution`."""
    times = times[:_SAMPLED]
    steps = np.diff(times)
    middle = float(np.sort(steps)[(len(steps) - 1) // 2]) or float(steps.mean())
    if not middle:
        return 0.0
    skips = np.diff(np.flatnonzero(steps > 1.5 * middle))
    if middle == resolution == steps.max() / 2 and len(skips) > 2 and np.ptp(skips) <= 1:
        # So regular that the gate is slow, and none is missing.
        return float(f"{resolution * (1 + 1 / skips.mean()):.3g}")
    rounding = (
        resolution / 2
        if abs(middle - resolution) > 1e-3 * resolution or resolution not in _ROUND
        else 0.0
    )
    if (np.abs(steps - middle) <= 0.01 * middle + 2.01 * rounding).mean() >= 0.6:
        step = usual_step(times, rounding)
        spread = float(steps[np.abs(steps - step) <= 0.05 * step + 2.01 * rounding].std())
        doubt = 2 * rounding / math.sqrt(len(times)) + 4 * spread / len(steps)
    else:  # a computer's jitter, which cancels over many steps
        step = middle
        for _ in range(3):
            counts = np.round(steps / step)
            near = counts <= 3
            step = float(steps[near].sum() / max(1, counts[near].sum())) or step
        runs = 1 + np.count_nonzero(~near)
        doubt = 4 * float((steps - step * counts)[near].std()) * math.sqrt(runs) / len(steps)
    for unit in _ROUND:
        if abs((rounded := unit * round(step / unit)) - step) <= doubt + 2e-4 * step and rounded:
            return float(f"{rounded:.12g}")
    return step


def bear_out(times: Floats, resolution: float, step: float, share: float) -> bool:
    """Whether stamps agree with this spacing, to that share of it. Coarse ones do on average."""
    steps = np.diff(times[:_SAMPLED])
    near = steps[steps <= np.median(steps) + 1.01 * resolution]
    slack = share * step + resolution / len(near)
    return (
        min(abs(each - step) for each in (spacing(times, resolution), float(near.mean()))) <= slack
    )


def places(times: Floats, step: float, resolution: float) -> NDArray[np.int64] | None:
    """A place for every sample, or None if some have none. Places and `times` begin at zero."""
    ratio = step / resolution
    if ratio < 2 and abs(ratio - 1) > 1e-6:
        return _of_coarse_stamps(times / step, 1 / ratio)
    steps = np.diff(times, prepend=-step)
    steps /= step
    counts = np.round(steps)
    steps -= counts
    off = float((np.abs(steps, out=steps) - 1e-4 * counts).max()) if counts.min() >= 1 else math.inf
    del steps
    rounding = 1.01 / ratio if ratio > 1.5 else 0.0
    if off > max(OFF_THE_GRID, rounding):
        if step >= _BY_HAND_S and len(nearest_places(times, step, OFF_THE_GRID)[0]) > 0.75 * len(
            times
        ):
            return None
        if off > 0.3:
            found = _of_late_stamps(times / step) if step < _BY_HAND_S else None
            if found is None and ratio < 2 and np.count_nonzero(counts == 0) > 1:
                return _of_coarse_stamps(times / step, 1.0)  # each is taken as a second turns
            return found
    return np.cumsum(counts, out=counts).astype(np.int64) - 1


def unevenness(times: Floats, found: NDArray[np.int64], step: float) -> float:
    """The most by which a step between stamps differs from that between their places."""
    return float(
        np.abs(np.diff(times[:_SAMPLED]) - step * np.diff(found[:_SAMPLED])).max(initial=0)
    )


def _of_coarse_stamps(steps: Floats, width: float) -> NDArray[np.int64] | None:
    """With the fewest gaps that the stamps need. One stamp covers `width` steps."""
    lead = steps - np.arange(len(steps))
    highest = np.maximum.accumulate(lead)
    for allowed in (width + 1e-3, 1.3 * width):
        gaps = np.zeros(len(lead))
        for _ in range(2):  # the first run of samples may be too short to show the lowest lead
            gaps = np.maximum(0, np.ceil(highest - (lead - gaps).min() - allowed))
        if np.ptp(lead - gaps) <= allowed + 1e-3:
            return np.asarray(np.arange(len(lead)) + gaps - gaps[0], np.int64)
    return None


def _of_late_stamps(steps: Floats) -> NDArray[np.int64] | None:
    """A stamp that is late is soon made up for. Only a delay that lasts is a gap."""
    lead = steps - np.arange(len(steps))
    lasting = np.minimum.accumulate(lead[::-1])[::-1]
    gaps, late = np.floor(lasting - lasting[0] + 0.3), lead - lasting > 0.95
    timely, drift = np.flatnonzero(~late), np.abs(np.diff(lasting - gaps)).sum()
    if late[0] or np.diff(timely).max(initial=0) > 8 or drift > 0.05 * len(lead) + 0.7:
        return None
    return np.asarray(np.arange(len(lead)) + gaps, np.int64)
