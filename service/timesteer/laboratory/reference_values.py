"""What each reference says of UTC - UTC(lab), and so of UTC minus a clock or the ensemble."""

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.config.sections.references import (
    CommonViewSection,
    MeasuredSection,
    TimeTransferSection,
)
from timesteer.instants import UNIX_EPOCH_MJD, instant_of, mjd_of
from timesteer.metrology.arrays import Floats
from timesteer.metrology.midnights import at_midnights
from timesteer.steering.ties import Tie
from timesteer.store import averages, exclusions, reference_arrays, references, view_epochs
from timesteer.store import standard_runs as stored_runs
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.store.reference_arrays import Dated
from timesteer.units import NS_PER_DAY

_BY_AUTHORITY = ("circular-t", "rapid-utc", "time-transfer", "common-view")
_LONGEST_LINK_HOLD_DAYS = 90


def own_values(
    connection: Connection, config: Config, name: str, start_mjd: float
) -> tuple[Floats, Floats]:
    """MJD and UTC - UTC(lab) at the reference's own rate: calibrated, but without its link."""
    section, start_ns = config.time_references[name], _start_ns(start_mjd)
    values = reference_arrays.since(connection, name, start_ns)
    if isinstance(section, CommonViewSection):
        values = _with_epochs(connection, name, values, start_ns)
    return _mjd(values["time_ns"]), values["offset_ns"] + _calibration_ns(config, name)


def link_values(
    connection: Connection, config: Config, name: str, start_mjd: float
) -> tuple[Floats, Floats] | None:
    """MJD and UTC minus a common view's far end, from as early as `linked` needs for that start."""
    section = config.references[name]
    if not (isinstance(section, CommonViewSection) and section.link):
        return None
    start_ns = _start_ns(start_mjd - _LONGEST_LINK_HOLD_DAYS)
    values = reference_arrays.since(connection, section.link, start_ns)
    return _mjd(values["time_ns"]), values["offset_ns"].copy()


def linked(link_mjd: Floats, link_ns: Floats, mjd: Floats) -> Floats:
    """The link on these dates, or NaN. It is published late, so its last value stands a while."""
    if not len(link_mjd):
        return np.full(len(mjd), np.nan)
    age_days = mjd - link_mjd[np.searchsorted(link_mjd, mjd, "right") - 1]
    fresh = (age_days >= 0) & (age_days <= _LONGEST_LINK_HOLD_DAYS)
    return np.where(fresh, np.interp(mjd, link_mjd, link_ns), np.nan)


def standard_runs(connection: Connection, name: str, start_mjd: float) -> Floats:
    """A row for each run from then on: start and end as MJDs, fractional frequency, and sigma."""
    start_ns = _start_ns(start_mjd)
    runs = stored_runs.since(connection, name, start_ns).items()
    rows = [(mjd_of(at), mjd_of(run.end_ns), *run[1:]) for at, run in runs if at >= start_ns]
    return np.array(rows, dtype=np.float64).reshape(-1, 4)


def calibrated_values(
    connection: Connection, config: Config, name: str, start_ns: int = 0
) -> dict[int, float]:
    """UTC - UTC(lab) by instant, as one reference stores it, with its calibration and its link."""
    return dict(_calibrated(connection, config, name, start_ns).tolist())


def daily_values(
    connection: Connection, config: Config, name: str, start_mjd: float = 0
) -> tuple[Floats, Floats]:
    """As `calibrated_values`, with MJDs. A link that gives several a day gives one, for 0 h."""
    if not isinstance(config.references[name], TimeTransferSection):
        values = _calibrated(connection, config, name, _start_ns(start_mjd))
        return _mjd(values["time_ns"]), values["offset_ns"].copy()
    mjd, offset_ns = at_midnights(*own_values(connection, config, name, start_mjd - 0.5))
    return mjd[mjd >= start_mjd], offset_ns[mjd >= start_mjd]


def newest_ns(connection: Connection, config: Config, name: str) -> int | None:
    """The date of a reference's or a link's newest value or epoch, or the end of its last run."""
    newest = stored_runs.newest_ns if name in config.standards else references.newest_ns
    found = [newest(connection, name)]
    if isinstance(config.references.get(name), CommonViewSection):
        found.append(view_epochs.newest_ns(connection, name))
    return max(filter(None, found), default=None)


def _start_ns(mjd: float) -> int:
    return instant_of(max(UNIX_EPOCH_MJD, mjd))


def _mjd(times_ns: NDArray[np.int64]) -> Floats:
    days, rest_ns = np.divmod(times_ns, NS_PER_DAY)
    return np.asarray((UNIX_EPOCH_MJD + days) + rest_ns / NS_PER_DAY, dtype=np.float64)


def _calibration_ns(config: Config, name: str) -> float:
    section = config.time_references[name]
    return section.calibration_ns if isinstance(section, MeasuredSection) else 0.0


def _calibrated(connection: Connection, config: Config, name: str, start_ns: int) -> Dated:
    values = reference_arrays.since(connection, name, start_ns)
    shift_ns: Floats | float = _calibration_ns(config, name)
    if link := link_values(connection, config, name, mjd_of(start_ns)):
        shift_ns = shift_ns + linked(*link, _mjd(values["time_ns"]))
    values["offset_ns"] += shift_ns
    return values.compress(~np.isnan(values["offset_ns"]))


def _with_epochs(connection: Connection, name: str, daily: Dated, start_ns: int) -> Dated:
    """A day's epochs take the place of its value. To exclude that value excludes them all."""
    by_day = view_epochs.by_day(connection, name, start_ns)
    midnights = np.array([instant_of(mjd) for mjd in by_day], dtype=np.int64)
    out = exclusions.covered(connection, name, midnights)
    epochs = (each for each, excluded in zip(by_day.values(), out, strict=True) if not excluded)
    values = reference_arrays.merged(daily[~np.isin(daily["time_ns"], midnights)], *epochs)
    values = values[values["time_ns"] >= start_ns]
    return values[~exclusions.covered(connection, name, values["time_ns"])]


def utc_minus_clock(
    connection: Connection, config: Config, reference: str, clock: str, start_mjd: float = 0
) -> tuple[Floats, Floats]:
    """Daily, on the dates on which the clock was measured too."""
    mjd, offset_ns = daily_values(connection, config, reference, start_mjd)
    offset_ns = offset_ns + Tie(*lab_minus_clock(connection, config, clock, start_mjd)).at(mjd)
    return mjd[np.isfinite(offset_ns)], offset_ns[np.isfinite(offset_ns)]


def lab_minus_clock(
    connection: Connection, config: Config, clock: str, start_mjd: float
) -> tuple[Floats, Floats]:
    """Daily values. Those of an unmeasured master are zero, and not stored: a counter may come."""
    if clock != config.lab.master or not config.master_is_unmeasured:
        return averages.daily(connection, SeriesKey(clock, Quantity.OFFSET), start_mjd, np.inf)
    dates = (own_values(connection, config, n, start_mjd)[0] for n in config.time_references)
    ends = [np.floor(mjd[at]) for mjd in dates if len(mjd) for at in (0, -1)]
    days = np.arange(min(ends), max(ends) + 2.0) if ends else np.zeros(0)
    return days, np.zeros(len(days))


def by_authority(config: Config) -> list[str]:
    """The references that give time, those with the least unknown bias first."""
    sections = config.time_references
    return sorted(sections, key=lambda name: _BY_AUTHORITY.index(sections[name].kind))
