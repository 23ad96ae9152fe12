"""What each reference says of UTC - UTC(lab), and so of UTC minus a clock or the ensemble."""

import math

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.config.sections.references import CommonViewSection
from timesteer.instants import UNIX_EPOCH_MJD, day_of, instant_of
from timesteer.metrology.arrays import Floats
from timesteer.steering.references import Reference
from timesteer.store import averages, references
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY

# The scatter of a value, and the size of its unknown bias, in ns
_NOISE_AND_BIAS = {"circular-t": (0.5, 0.0), "rapid-utc": (0.7, 2.0), "common-view": (1.5, 5.0)}
_LONGEST_LINK_HOLD_DAYS, _LONGEST_BRIDGE_DAYS = 90, 1.0


def calibrated_values(
    connection: Connection, config: Config, name: str, start_ns: int = 0
) -> dict[int, float]:
    """UTC - UTC(lab) by instant, as one reference gave it, with its calibration and its link."""
    section, values = config.references[name], references.since(connection, name, start_ns)
    if not isinstance(section, CommonViewSection):
        return values
    shifts = np.full(len(values), section.calibration_ns)
    if section.link:
        earlier_ns = start_ns - _LONGEST_LINK_HOLD_DAYS * NS_PER_DAY
        shifts += _linked(references.since(connection, section.link, earlier_ns), list(values))
    shifted = zip(values.items(), shifts.tolist(), strict=True)
    return {time_ns: value + shift for (time_ns, value), shift in shifted if not math.isnan(shift)}


def _linked(link: dict[int, float], times_ns: list[int]) -> Floats:
    """UTC minus the far end. It is published late, so its last value stands until the next."""
    if not link:
        return np.full(len(times_ns), np.nan)
    known, wanted = np.array(list(link)) / NS_PER_DAY, np.array(times_ns) / NS_PER_DAY
    age_days = wanted - known[np.searchsorted(known, wanted, "right") - 1]
    fresh = (age_days >= 0) & (age_days <= _LONGEST_LINK_HOLD_DAYS)
    return np.where(fresh, np.interp(wanted, known, list(link.values())), np.nan)


def tied_references(
    connection: Connection, config: Config, days: Floats, lab_ns: Floats
) -> tuple[Reference, ...]:
    """UTC - scale = (UTC - UTC(lab)) + (UTC(lab) - scale), from daily values of the last.

    Where those are measured, no past correction, right or wrong, enters the estimate.
    """
    tied = []
    for name, section in config.references.items():
        mjd, offset_ns = _tied(connection, config, name, days, lab_ns)
        columns = tuple(mjd.tolist()), tuple(offset_ns.tolist())
        tied.append(Reference(name, *_NOISE_AND_BIAS[section.kind], *columns))
    return tuple(tied)


def utc_minus_clock(
    connection: Connection, config: Config, reference: str, clock: str, start_mjd: float = 0
) -> tuple[Floats, Floats]:
    return _tied(
        connection, config, reference, *lab_minus_clock(connection, config, clock, start_mjd)
    )


def lab_minus_clock(
    connection: Connection, config: Config, clock: str, start_mjd: float
) -> tuple[Floats, Floats]:
    """Daily values. Those of an unmeasured master are zero, and not stored: a counter may come."""
    if clock != config.lab.master or not config.master_is_unmeasured:
        return averages.daily(connection, SeriesKey(clock, Quantity.OFFSET), start_mjd, np.inf)
    start_ns = max(0, instant_of(start_mjd))
    dates = [
        day_of(at) for n in config.references for at in references.since(connection, n, start_ns)
    ]
    days = np.arange(min(dates), max(dates) + 2.0) if dates else np.zeros(0)
    return days, np.zeros(len(days))


def _tied(
    connection: Connection, config: Config, reference: str, days: Floats, lab_ns: Floats
) -> tuple[Floats, Floats]:
    """On the dates that have daily values on both sides."""
    values = (
        calibrated_values(connection, config, reference, instant_of(days[0])) if len(days) else {}
    )
    mjd = UNIX_EPOCH_MJD + np.array(list(values), dtype=np.float64) / NS_PER_DAY
    offset_ns = np.array(list(values.values()), dtype=np.float64)
    if not values:
        return mjd, offset_ns
    before = days[np.searchsorted(days, mjd, "right") - 1]
    after = np.append(days, np.inf)[np.searchsorted(days, mjd, "left")]
    known = after - before <= _LONGEST_BRIDGE_DAYS
    return mjd[known], (offset_ns + np.interp(mjd, days, lab_ns))[known]


def by_authority(config: Config) -> list[str]:
    """The references, those with the least unknown bias first."""
    return sorted(
        config.references, key=lambda name: _NOISE_AND_BIAS[config.references[name].kind][1]
    )
