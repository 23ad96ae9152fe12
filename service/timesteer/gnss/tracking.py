"""From samples to tracks, as R2CGGTTS makes them. docs/receivers.md has the equations."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from timesteer.gnss.atmosphere import klobuchar_ns, troposphere_ns
from timesteer.gnss.earth import LIGHT_M_PER_NS, ROTATION_RAD_PER_S, Place, Position
from timesteer.gnss.orbits import Ephemeris, Satellites, choose
from timesteer.gnss.recording import Recording
from timesteer.gnss.schedule import Period
from timesteer.gnss.signals import SYSTEM_NAMES, Code, Signal
from timesteer.gnss.times import WEEK_S
from timesteer.metrology.arrays import Floats

MASK_DEG = 10.0
_MILLISECOND_NS, _LOWEST_MODELLED = 1e6, np.radians(2.0)
GAP, NO_ORBIT, UNHEALTHY, NO_IONOSPHERE, LOW = (
    "a gap in its samples",
    "no orbit for that time",
    "an unhealthy satellite",
    "no terms of the ionosphere",
    f"an elevation under {MASK_DEG:g}°",
)


class Station(NamedTuple):
    position: Position  # of the antenna
    internal_delay_ns: Mapping[Code, float] = {}
    cable_delay_ns: float = 0.0
    reference_delay_ns: float = 0.0

    def delays_ns(self, signal: Signal) -> list[float]:
        """The internal ones. Where C1 stands in for P1, so may the delay of P1."""
        known = self.internal_delay_ns
        stand_in = known.get("P1", 0.0) if signal.name == "L3P" else 0.0
        return [known.get(code, stand_in) for code in signal.codes]


class Line(NamedTuple):
    """A straight line through a track's samples."""

    middle_ns: float
    slope_ns_per_s: float
    scatter_ns: float


class Made(NamedTuple):
    period: Period
    satellite: str
    issue: int
    elevation_deg: float
    azimuth_deg: float
    refsv: Line
    refsys: Line
    troposphere: Line
    ionosphere: Line  # measured if the signal is dual, and else modelled
    drift_ns_per_s: float  # of REFSYS from sample to sample, which a step does not move
    milliseconds: int  # the most that were taken off the receiver's clock


class Outcome(NamedTuple):
    tracks: list[Made]
    left_out: Counter[str]  # how many passes of a satellite through a period, by the reason

    def why_none(self, signal: Signal) -> str:
        if not self.left_out:
            return f"no {SYSTEM_NAMES[signal.system]} satellite has {' and '.join(signal.codes)}"
        return ", ".join(f"{n} lost to {reason}" for reason, n in self.left_out.most_common())


class _Pass(NamedTuple):
    period: Period
    ephemeris: Ephemeris
    time_s: list[float]  # after the period's middle, by the receiver's clock
    ranges_m: list[list[float]]  # for each code
    ties_ns: list[float]
    terms: tuple[float, ...]  # of the ionosphere


def make_tracks(
    recording: Recording,
    periods: Sequence[Period],
    signal: Signal,
    station: Station,
    ties_ns: Mapping[int, float] | None = None,
    mask_deg: float = MASK_DEG,
) -> Outcome:
    """`ties_ns` is UTC(lab) - the receiver's clock, by slot, unless UTC(lab) is that clock."""
    left_out = Counter[str]()
    passes = [p for each in periods for p in _passes(recording, each, signal, ties_ns, left_out)]
    made = _reduced(passes, signal, station) if passes else []
    high = [track for track in made if round(track.elevation_deg, 1) >= mask_deg]
    return Outcome(high, left_out + Counter({LOW: len(made) - len(high)}))


def _passes(
    recording: Recording,
    period: Period,
    signal: Signal,
    ties_ns: Mapping[int, float] | None,
    left_out: Counter[str],
) -> Iterator[_Pass]:
    slots = [s for s in period.slots if s in recording.epochs and (ties_ns is None or s in ties_ns)]
    epochs = [recording.epochs[slot] for slot in slots]
    by_code = [[epoch.ranges_m.get(code, {}) for epoch in epochs] for code in signal.codes]
    seen = set.intersection(*(set[str]().union(*ranges) for ranges in by_code))
    time_s = [epoch.second - period.middle + epoch.fraction_s for epoch in epochs]
    ties = [ties_ns[slot] if ties_ns else 0.0 for slot in slots]
    model = recording.ionosphere_at(period.middle)
    for satellite in sorted(seen):
        ranges_m = [[each[satellite] for each in code if satellite in each] for code in by_code]
        if any(len(each) < len(period.slots) for each in ranges_m):
            left_out[GAP] += 1
        elif not (ephemeris := choose(recording.orbits.get(satellite, ()), period.start)):
            left_out[NO_ORBIT] += 1
        elif not ephemeris.healthy:
            left_out[UNHEALTHY] += 1
        elif not (model or signal.is_dual):
            left_out[NO_IONOSPHERE] += 1
        else:
            terms = (*model.alpha, *model.beta) if model else ()
            yield _Pass(period, ephemeris, time_s, ranges_m, ties, terms)


def _reduced(passes: Sequence[_Pass], signal: Signal, station: Station) -> list[Made]:
    """Each array has a row for each pass, and a column for each sample."""
    middles, place = [each.period.middle for each in passes], Place.of(station.position)
    satellites = Satellites([each.ephemeris for each in passes], middles)
    time_s = np.array([each.time_s for each in passes])
    measured_ns = np.array([each.ranges_m for each in passes]).swapaxes(0, 1) / LIGHT_M_PER_NS
    first_ns, *others = measured_ns - np.array(station.delays_ns(signal))[:, None, None]

    # When the signal left does not depend on the receiver's clock: it is in tag and range alike.
    sent_s = time_s - 1e-9 * measured_ns[0]
    sent_s -= 1e-9 * satellites.clock_ns(sent_s)
    sent_s -= 1e-9 * satellites.at(sent_s)[1]
    positions, relativity_ns = satellites.at(sent_s)
    geometric_ns, elevation, azimuth = _sighted(positions, station.position)
    modelled = np.maximum(elevation, _LOWEST_MODELLED)
    troposphere = troposphere_ns(place, modelled)
    if others:
        range_ns = (signal.gamma * first_ns - others[0]) / (signal.gamma - 1)
        ionosphere = first_ns - range_ns - satellites.group_delay_ns
    else:
        of_week = np.array(middles)[:, None] % WEEK_S + time_s
        terms = np.array([each.terms for each in passes]).T[:, :, None]
        ionosphere = klobuchar_ns(place, modelled, azimuth, of_week, terms)
        range_ns = first_ns - ionosphere - satellites.group_delay_ns
    refsv = range_ns - geometric_ns - troposphere + relativity_ns
    refsv += station.reference_delay_ns - station.cable_delay_ns
    refsv += np.array([each.ties_ns for each in passes])
    refsys = refsv + satellites.clock_ns(sent_s)
    steps_ns = _whole_milliseconds(refsys, middles)

    fitted = refsv - steps_ns, refsys - steps_ns, troposphere, ionosphere
    sv, system, tropo, iono = (_lines(time_s, each) for each in fitted)
    up, around = (_at_middle(time_s, np.degrees(np.unwrap(a))) for a in (elevation, azimuth))
    drifts = np.median(np.diff(refsys - steps_ns) / np.diff(time_s), axis=1)
    return [
        Made(
            period=each.period,
            satellite=each.ephemeris.satellite,
            issue=each.ephemeris.issue,
            elevation_deg=up[n],
            azimuth_deg=around[n] % 360,
            refsv=sv[n],
            refsys=system[n],
            troposphere=tropo[n],
            ionosphere=iono[n],
            drift_ns_per_s=float(drifts[n]),
            milliseconds=round(max(steps_ns[n].tolist(), key=abs) / _MILLISECOND_NS),
        )
        for n, each in enumerate(passes)
    ]


def _sighted(positions: Floats, antenna: Position) -> tuple[Floats, Floats, Floats]:
    """The time of flight in ns, elevation and azimuth. The Earth turns meanwhile (Sagnac)."""
    x, y, z = np.moveaxis(positions, -1, 0)
    flight_ns = np.linalg.norm(positions - antenna, axis=-1) / LIGHT_M_PER_NS
    for _ in range(2):
        angle = ROTATION_RAD_PER_S * 1e-9 * flight_ns
        sine, cosine = np.sin(angle), np.cos(angle)
        sight = np.stack([x * cosine + y * sine, y * cosine - x * sine, z], axis=-1) - antenna
        flight_ns = np.linalg.norm(sight, axis=-1) / LIGHT_M_PER_NS
    east, north, up = np.moveaxis(sight @ Place.of(antenna).axes.T, -1, 0)
    return flight_ns, np.arctan2(up, np.hypot(east, north)), np.arctan2(east, north)


def _whole_milliseconds(refsys_ns: Floats, middles: Sequence[int]) -> Floats:
    """By which a receiver has stepped its clock. They are common to a period's satellites."""
    steps_ns, periods = np.empty_like(refsys_ns), np.array(middles)
    for middle in set(middles):
        clock_ns = np.median(refsys_ns[periods == middle], axis=0)
        smooth_ns = np.unwrap(clock_ns, period=_MILLISECOND_NS)
        steps = (clock_ns - smooth_ns + np.median(smooth_ns)) / _MILLISECOND_NS
        steps_ns[periods == middle] = np.round(steps) * _MILLISECOND_NS
    return steps_ns


def _lines(time_s: Floats, values: Floats) -> list[Line]:
    centred_s = time_s - time_s.mean(axis=1, keepdims=True)
    rest = values - values.mean(axis=1, keepdims=True)
    slopes = (centred_s * rest).sum(axis=1) / (centred_s**2).sum(axis=1)
    squares = ((rest - slopes[:, None] * centred_s) ** 2).sum(axis=1)
    middles = values.mean(axis=1) - slopes * time_s.mean(axis=1)
    scatters = np.sqrt(squares / (time_s.shape[1] - 2))
    return list(map(Line, middles.tolist(), slopes.tolist(), scatters.tolist()))


def _at_middle(time_s: Floats, values: Floats) -> list[float]:
    return [float(np.interp(0.0, *pair)) for pair in zip(time_s, values, strict=True)]
