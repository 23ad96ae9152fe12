"""Time transfer from satellite tracks: local clock minus remote clock, or minus system time.

Common view subtracts the two stations' tracks of each satellite, and then averages. All-in-view
averages each station's satellites first, and so needs none in common.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from timesteer.metrology.arrays import Floats
from timesteer.metrology.lines import fit_line_robustly, median
from timesteer.metrology.tracks import Tracks
from timesteer.units import NS_PER_DAY, NS_PER_SECOND

HALF_DAY_NS = NS_PER_DAY // 2
_SIGNAL_OF_VERSION_01 = "L1C"
_UNKNOWN_ELEVATION_DEG, _LOWEST_ELEVATION_DEG = 30.0, 5.0
_OUTLIER_MEDIANS, _RESOLUTION_NS = 8.0, 0.1  # of the residuals' sizes: about 5 sigma
_JUMP_NS = 1000.0
_LEAST_REACH_DAYS = 0.125  # on each side of midnight


@dataclass(frozen=True)
class Filters:
    shortest_track_s: int = 750
    largest_dsg_ns: float = 20.0
    elevation_mask_deg: float = 0.0


class Selection(NamedTuple):
    """None where there is only one to choose."""

    system: str | None = None
    signal: str | None = None
    remote_signal: str | None = None


class Differences(NamedTuple):
    """By track, in order of start."""

    start_ns: NDArray[np.int64]
    middle_ns: NDArray[np.int64]
    offset_ns: Floats
    weight: Floats


class Epochs(NamedTuple):
    start_ns: NDArray[np.int64]
    middle_ns: NDArray[np.int64]
    offset_ns: Floats
    sigma_ns: Floats  # from the scatter between satellites; NaN if there is only ever one
    tracks: NDArray[np.int64]


class DailyValue(NamedTuple):
    offset_ns: float
    sigma_ns: float | None  # statistical: it leaves out the calibration
    epochs: int


class ChoiceError(ValueError):
    """The tracks hold several systems or signals. `option` names what would settle it."""

    def __init__(self, option: str, message: str) -> None:
        super().__init__(message)
        self.option = option


def chosen(
    local: Tracks, remote: Tracks | None, selection: Selection, names: tuple[str, str]
) -> tuple[Tracks, Tracks | None]:
    """The tracks of one system and one signal at each station, as `names` calls them."""
    system, signal, remote_signal = selection
    local, ours = _one_signal(local, system, signal, names[0], "signal")
    if remote is None or ours is None:
        return local, remote
    option = "remote_signal" if signal else "signal"
    remote, theirs = _one_signal(remote, ours[0], remote_signal or signal, names[1], option)
    if theirs and theirs != ours and not remote_signal:
        raise ChoiceError(
            "remote_signal",
            f"{names[0]} gives {ours[1]} and {names[1]} {theirs[1]}, whose delays differ",
        )
    return local, remote


def _one_signal(
    tracks: Tracks, system: str | None, signal: str | None, name: str, option: str
) -> tuple[Tracks, tuple[str, str] | None]:
    systems = tracks.satellite.astype("U1")
    signals = np.where(tracks.signal == "", _SIGNAL_OF_VERSION_01, tracks.signal)
    of_system = (systems == system) | (system is None)
    kept = of_system & ((signals == signal) | (signal is None))
    if not kept.any():
        if of_system.any():
            raise ChoiceError(option, f"{name} gives {_listed(signals[of_system])}, not {signal}")
        return tracks[kept], None
    for key, values in (("system", systems[kept]), (option, signals[kept])):
        if (values != values[0]).any():
            raise ChoiceError(key, f"{name} gives {_listed(values)}")
    return tracks[kept], (str(systems[kept][0]), str(signals[kept][0]))


def _listed(values: NDArray[np.str_]) -> str:
    return ", ".join(np.unique(values).tolist())


def track_differences(local: Tracks, remote: Tracks | None, filters: Filters) -> Differences:
    """For each shared track. The weight is sin^2 of the elevation, combined for two stations."""
    keys, ours = _usable(local, filters)
    if remote is None:
        return ours
    other_keys, theirs = _usable(remote, filters)
    _, here, there = np.intersect1d(keys, other_keys, assume_unique=True, return_indices=True)
    return Differences(
        ours.start_ns[here],
        ours.middle_ns[here],
        ours.offset_ns[here] - theirs.offset_ns[there],
        1 / (1 / ours.weight[here] + 1 / theirs.weight[there]),
    )


def _usable(tracks: Tracks, filters: Filters) -> tuple[NDArray[np.int64], Differences]:
    """With a key of start and satellite for each. A later track replaces an earlier."""
    good = (tracks.length_s >= filters.shortest_track_s) & (tracks.dsg_ns <= filters.largest_dsg_ns)
    good &= ~np.isnan(tracks.refsys_ns)
    good &= np.nan_to_num(tracks.elevation_deg) >= filters.elevation_mask_deg
    letters = np.ascontiguousarray(tracks.satellite, "U3").view(np.uint32).reshape(-1, 3)
    keys = (tracks.start_ns // NS_PER_SECOND << 24) + (letters & 0xFF) @ [1 << 16, 1 << 8, 1]
    newest_first = np.flatnonzero(good)[::-1]
    keys, places = np.unique(keys[newest_first], return_index=True)
    kept = tracks[newest_first[places]]
    elevation = np.nan_to_num(kept.elevation_deg, nan=_UNKNOWN_ELEVATION_DEG)
    weight = np.sin(np.radians(elevation.clip(_LOWEST_ELEVATION_DEG, 90))) ** 2
    middle_ns = kept.start_ns + kept.length_s * (NS_PER_SECOND // 2)
    return np.asarray(keys, dtype=np.int64), Differences(
        kept.start_ns, middle_ns, kept.refsys_ns, weight
    )


def compare(local: Tracks, remote: Tracks | None, filters: Filters, *, all_in_view: bool) -> Epochs:
    if remote is None or not all_in_view:
        return _by_epoch(track_differences(local, remote, filters))
    ours, theirs = (_by_epoch(track_differences(each, None, filters)) for each in (local, remote))
    starts, here, there = np.intersect1d(ours.start_ns, theirs.start_ns, return_indices=True)
    return Epochs(
        starts,
        ours.middle_ns[here],
        ours.offset_ns[here] - theirs.offset_ns[there],
        np.hypot(ours.sigma_ns[here], theirs.sigma_ns[there]),
        np.minimum(ours.tracks[here], theirs.tracks[there]),
    )


def _by_epoch(tracks: Differences) -> Epochs:
    """The weighted mean of the satellites that are not far from their epoch's median."""
    starts, first, epoch, counts = np.unique(tracks.start_ns, True, True, True)
    if not len(starts):
        return Epochs(starts, starts, np.zeros(0), np.zeros(0), starts)
    ordered = tracks.offset_ns[np.lexsort((tracks.offset_ns, epoch))]
    medians = (ordered[first + (counts - 1) // 2] + ordered[first + counts // 2]) / 2
    sizes = np.abs(tracks.offset_ns - medians[epoch])
    # The middle track of an odd number has no residual, by construction.
    telling = np.sort(sizes)[(counts % 2).sum() :]
    limit = _OUTLIER_MEDIANS * max(_RESOLUTION_NS, median(telling) if len(telling) else 0.0)
    kept = sizes <= limit
    weight, used = tracks.weight * kept, np.bincount(epoch, kept).astype(np.int64)
    total = np.where(used > 0, np.bincount(epoch, weight), np.nan)
    means = np.bincount(epoch, weight * tracks.offset_ns) / total
    freedom = int((used - 1).clip(0).sum())
    squares = np.nansum(weight * (tracks.offset_ns - means[epoch]) ** 2)
    sigmas = np.sqrt((squares / freedom if freedom else np.nan) / total)
    middles = np.maximum.reduceat(tracks.middle_ns, first)
    known = used > 0  # not where two satellites contradict each other
    return Epochs(starts[known], middles[known], means[known], sigmas[known], used[known])


def daily_value(epochs: Epochs, midnight_ns: int) -> DailyValue | None:
    """A line through the 24 hours around 0 h. None unless they reach 3 hours to each side."""
    span = slice(
        *np.searchsorted(epochs.start_ns, [midnight_ns - HALF_DAY_NS, midnight_ns + HALF_DAY_NS])
    )
    days, offsets = (epochs.middle_ns[span] - midnight_ns) / NS_PER_DAY, epochs.offset_ns[span]
    if not len(days) or days[0] > -_LEAST_REACH_DAYS or days[-1] < _LEAST_REACH_DAYS:
        return None
    line = fit_line_robustly(days, offsets)
    if line is None or not line.scatter:
        return DailyValue(line.value, None, line.count) if line else None
    residuals = offsets - line.value - line.slope * days
    residuals = residuals[np.argsort(np.abs(residuals)).argsort() < line.count]
    # Neighbouring epochs share satellites and weather, and so count for less than their number.
    alike = max(0.0, float(residuals[1:] @ residuals[:-1] / (residuals @ residuals)))
    independent = max(1.0, line.count * (1 - alike) / (1 + alike))
    leverage = 1 + float(days.mean() ** 2 / days.var())
    return DailyValue(line.value, line.scatter * math.sqrt(leverage / independent), line.count)


def without_jumps(epochs: Epochs, expected_ns: float) -> Epochs:
    """Where the epochs fall into groups over a microsecond apart, the one nearest to expectation.

    A robust line cannot do this when half of a day is wrong.
    """
    ordered = np.sort(epochs.offset_ns)
    edges = ordered[1:][np.diff(ordered) > _JUMP_NS]
    if not len(edges):
        return epochs
    groups = np.searchsorted(edges, epochs.offset_ns, "right")
    kept = groups == groups[np.abs(epochs.offset_ns - expected_ns).argmin()]
    return Epochs._make(column[kept] for column in epochs)
