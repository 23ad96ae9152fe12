"""Jumps in one receiver's own tracks, against their slope."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from timesteer.metrology.arrays import Floats
from timesteer.metrology.common_view import Epochs, Filters, compare
from timesteer.metrology.lines import median
from timesteer.metrology.tracks import Tracks
from timesteer.units import NS_PER_HOUR

# The least jump, by the periods that it takes: most fall within one, and so are split. The
# ionosphere alone can move single-frequency tracks by half as much.
_SMALLEST_NS = {1: 50.0, 2: 50.0, 4: 100.0, 8: 150.0}
_MEDIANS, _NEIGHBOURS, _FEWEST_CHANGES, _WITNESSES = 12.0, 22, 3, 3


class Jump(NamedTuple):
    before_ns: int  # the start of the last period without it
    start_ns: int  # of the first with some of it
    end_ns: int  # of the first with all of it
    size_ns: float


def jumps_in(tracks: Tracks) -> list[Jump]:
    """Each system and signal is judged alone, since their delays differ."""
    kinds = np.char.add(tracks.satellite.astype("U1"), tracks.signal)
    series = (compare(tracks[kinds == k], None, Filters(), all_in_view=False) for k in set(kinds))
    return sorted(jump for epochs in series for jump in _jumps(epochs))


def _jumps(epochs: Epochs) -> Iterator[Jump]:
    hours = np.diff(epochs.middle_ns) / NS_PER_HOUR
    if len(hours) < _FEWEST_CHANGES or not (hours > 0).all():
        return
    changes = np.diff(epochs.offset_ns)
    padded = np.pad(changes / hours, _NEIGHBOURS, constant_values=median(changes / hours))
    slopes = np.sort(sliding_window_view(padded, 2 * _NEIGHBOURS + 1))[:, _NEIGHBOURS]
    level = np.append(0.0, np.cumsum(changes - hours * slopes))
    # One or two satellites may be wrong by themselves. Then a neighbouring period must agree.
    agreed = np.sort(sliding_window_view(np.pad(level, 1, "reflect"), 3))[:, 1]
    level = np.where(epochs.tracks >= _WITNESSES, level, agreed)
    starts, at = epochs.start_ns.tolist(), 0
    for sign, run in groupby(_signs(level, hours).tolist()):
        end = at + len(list(run))
        if sign:
            yield Jump(starts[at], starts[at + 1], starts[end], float(level[end] - level[at]))
        at = end


def _signs(level: Floats, hours: Floats) -> Floats:
    """Of each change that is a good part of a jump; zero for the others."""
    sizes, signs = np.diff(level), np.zeros(len(hours))
    # Over a gap the clock wanders, and the slope is known only so well.
    usual, longer = median(np.abs(sizes)), (hours / median(hours) - 1).clip(0)
    for count, smallest_ns in _SMALLEST_NS.items():
        if count > len(sizes) // 2:
            break
        rest = np.where(signs, 0.0, sizes)
        moves, extra = (np.convolve(each, np.ones(count), "valid") for each in (rest, longer))
        limits = max(smallest_ns, _MEDIANS * usual * np.sqrt(count)) * np.sqrt((extra / 4).clip(1))
        for n in np.flatnonzero(np.abs(moves) > limits + usual * extra).tolist():
            part = rest[n : n + count] / moves[n] > 1 / (3 * count)
            signs[n : n + count][part] = np.sign(moves[n])
    # The smaller part of a split jump belongs to it too.
    beside = np.convolve(signs, [1, 0, 1], "same").clip(-1, 1)
    return np.where((signs == 0) & (sizes * beside > _MEDIANS * usual), beside, signs)
