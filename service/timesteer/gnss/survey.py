"""The antenna's position that the tracks themselves give.

A wrong position makes the satellites of one period disagree, each by the error along its line of
sight. The clock is common to them, and drops out.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from timesteer.gnss.earth import LIGHT_M_PER_NS, Place, Position, position_text
from timesteer.gnss.recording import Recording
from timesteer.gnss.schedule import Period
from timesteer.gnss.signals import SIGNALS, Signal
from timesteer.gnss.tracking import MASK_DEG, Made, Station, make_tracks

# Sideways and in height, the errors that are not yet told from those of the broadcast models.
# Klobuchar's leaves metres, and chiefly in height.
_DUAL_M, _SINGLE_M, _SIGMAS = (0.8, 1.2), (2.5, 7.0), 3.0
_FAR_M, _NEAR_M, _MOST_STEPS, _SPARE_TRACKS, _OUTLIER_MEDIANS = 50_000.0, 30.0, 12, 2, 10.0


class Survey(NamedTuple):
    position: Position
    error_m: tuple[float, float, float]  # how far east, north and up it is of the one given
    is_wrong: bool  # the one given

    @property
    def text(self) -> str:
        east, north, up = self.error_m
        return (
            f"the antenna's position is wrong by {math.hypot(*self.error_m):.1f} m. The position "
            f"that fits is {position_text(self.position)}: {east:+.1f} m east, {north:+.1f} m "
            f"north and {up:+.1f} m up"
        )


def survey(
    recording: Recording,
    periods: Sequence[Period],
    station: Station,
    ties_ns: Mapping[int, float] | None = None,
) -> Survey | None:
    """On the best signal that has tracks enough. None if none has."""
    signals = (recording.signal(name) for name in SIGNALS)
    tries = (_survey(recording, periods, signal, station, ties_ns) for signal in signals)
    return next(filter(None, tries), None)


def _survey(
    recording: Recording,
    periods: Sequence[Period],
    signal: Signal,
    station: Station,
    ties_ns: Mapping[int, float] | None,
) -> Survey | None:
    position = given = np.array(station.position)
    for _ in range(_MOST_STEPS):
        at = station._replace(position=tuple(position.tolist()))
        tracks = make_tracks(recording, periods, signal, at, ties_ns, mask_deg=-90).tracks
        step = _step(tracks)
        if step and np.linalg.norm(step[0]) < _FAR_M:  # then elevations mean something
            step = _step([each for each in tracks if each.elevation_deg >= MASK_DEG])
        if not step:
            return None
        position = position + np.array(step[0]) @ Place.of(at.position).axes
        if math.hypot(*step[0]) < _NEAR_M:
            east, north, up = (Place.of(station.position).axes @ (position - given)).tolist()
            doubts_m = math.hypot(*step[1][:2]), step[1][2]
            sizes = zip((math.hypot(east, north), abs(up)), doubts_m, strict=True)
            floors_m = _DUAL_M if signal.is_dual else _SINGLE_M
            wrong = any(m > floor + _SIGMAS * doubt for (m, doubt), floor in zip(sizes, floors_m))  # noqa: B905
            return Survey(tuple(position.tolist()), (east, north, up), wrong)
    return None


def _step(tracks: Sequence[Made]) -> tuple[list[float], list[float]] | None:
    """East, north and up, in m, and the standard uncertainty of each."""
    for _ in range(2):  # the second time without outliers
        if not tracks:
            return None
        _, period, counts = np.unique([each.period.start for each in tracks], False, True, True)
        if (freedom := len(tracks) - len(counts) - 3) < _SPARE_TRACKS:
            return None
        up, around = np.radians([(each.elevation_deg, each.azimuth_deg) for each in tracks]).T
        nearer_m = [-each.refsys.middle_ns * LIGHT_M_PER_NS for each in tracks]
        columns = np.array(
            [np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up), nearer_m]
        )
        columns -= np.array([np.bincount(period, each) / counts for each in columns])[:, period]
        sight, seen_m = columns[:3].T, columns[3]
        inverse = np.linalg.pinv(sight.T @ sight)
        step_m = inverse @ sight.T @ seen_m
        rest_m = np.abs(seen_m - sight @ step_m)
        # A satellite's errors last for hours, so its tracks count for less than their number.
        alike = len(tracks) / len({each.satellite for each in tracks})
        doubts_m = np.sqrt(np.diag(inverse) * alike * (rest_m @ rest_m) / freedom)
        limit_m = _OUTLIER_MEDIANS * np.median(rest_m) + 1.0
        tracks = [each for each, m in zip(tracks, rest_m, strict=True) if m <= limit_m]
    return step_m.tolist(), doubts_m.tolist()
