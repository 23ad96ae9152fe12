"""Jumps in one receiver's own tracks, from each period to the next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from timesteer.metrology.common_view import Epochs, Filters, compare
from timesteer.metrology.lines import median
from timesteer.metrology.tracks import Tracks
from timesteer.units import NS_PER_HOUR

SMALLEST_NS = 50.0  # the ionosphere alone can move single-frequency tracks by half of that
_MEDIANS, _NEIGHBOURS, _FEWEST_CHANGES, _WITNESSES = 12.0, 6, 3, 3


class Jump(NamedTuple):
    before_ns: int  # the start of the last period without it
    start_ns: int  # of the first with it
    size_ns: float


def jumps_in(tracks: Tracks) -> list[Jump]:
    """Each system and signal is judged alone, since their delays differ."""
    kinds = np.char.add(tracks.satellite.astype("U1"), tracks.signal)
    series = (compare(tracks[kinds == k], None, Filters(), all_in_view=False) for k in set(kinds))
    return sorted(jump for epochs in series for jump in _jumps(epochs))


def _jumps(epochs: Epochs) -> Iterator[Jump]:
    hours, changes = np.diff(epochs.middle_ns) / NS_PER_HOUR, np.diff(epochs.offset_ns)
    if len(changes) < _FEWEST_CHANGES or not (hours > 0).all():
        return
    slopes = changes / hours
    padded = np.pad(slopes, _NEIGHBOURS, constant_values=median(slopes))
    sizes = changes - hours * np.median(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
    # Over a gap the clock wanders, and the slope is known only so well.
    usual, periods = median(np.abs(sizes)), hours / median(hours)
    limits = max(SMALLEST_NS, _MEDIANS * usual) * np.sqrt(hours.clip(1)) + 2 * usual * (periods - 1)
    far, spike_ends = np.abs(sizes) > limits, -1
    for n in np.flatnonzero(far).tolist():
        # One or two satellites may be wrong by themselves. Then the next period must agree.
        stays = n + 1 < len(sizes) and abs(sizes[n] + sizes[n + 1]) > limits[n]
        if n != spike_ends and (epochs.tracks[n + 1] >= _WITNESSES or stays):
            yield Jump(int(epochs.start_ns[n]), int(epochs.start_ns[n + 1]), float(sizes[n]))
        elif n != spike_ends:
            spike_ends = n + 1
