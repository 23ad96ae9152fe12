"""Time transfer from satellite tracks."""

import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

SHORTEST_TRACK_S = 750
LARGEST_DSG_NS = 20.0
_NS_PER_HALF_SECOND = 500_000_000


@dataclass(frozen=True)
class Track:
    satellite: str
    signal: str  # empty where the format names none
    start_ns: int
    length_s: int
    elevation_deg: float | None
    refsys_ns: float | None  # laboratory reference minus system time, at mid-track
    dsg_ns: float | None  # rms about the receiver's fitted line

    @property
    def middle_ns(self) -> int:
        return self.start_ns + self.length_s * _NS_PER_HALF_SECOND


def _usable(tracks: Iterable[Track]) -> dict[tuple[int, str], tuple[int, float]]:
    """Mid-track instant and REFSYS, by start and satellite. A later track replaces an earlier."""
    return {
        (track.start_ns, track.satellite): (track.middle_ns, track.refsys_ns)
        for track in tracks
        if track.refsys_ns is not None
        and track.length_s >= SHORTEST_TRACK_S
        and track.dsg_ns is not None
        and track.dsg_ns <= LARGEST_DSG_NS
    }


def track_differences(
    local: Iterable[Track], remote: Iterable[Track] | None
) -> list[tuple[int, float]]:
    """Local minus remote for each shared track; without a remote, local minus system time.

    Each side must hold one signal only.
    """
    ours = _usable(local)
    if remote is None:
        return list(ours.values())
    theirs = _usable(remote)
    return [(at, value - theirs[key][1]) for key, (at, value) in ours.items() if key in theirs]


def epoch_medians(differences: Iterable[tuple[int, float]]) -> list[tuple[int, float]]:
    """The median over satellites at each instant, in order of time."""
    epochs: defaultdict[int, list[float]] = defaultdict(list)
    for time_ns, offset_ns in differences:
        epochs[time_ns].append(offset_ns)
    return [(time_ns, statistics.median(epochs[time_ns])) for time_ns in sorted(epochs)]
