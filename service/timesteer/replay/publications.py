"""A stored reference as it was known at a past time."""

import math
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.config.sections.references import MeasuredSection
from timesteer.laboratory.evidence import Said, points_of, source_of
from timesteer.laboratory.reference_values import link_values, own_values
from timesteer.metrology.arrays import Floats
from timesteer.replay.schedules import Schedule, issued_on
from timesteer.steering.normal_points import MEMORY_DAYS, Points
from timesteer.steering.references import Reference

_ROUNDING_DAYS = 1e-6
_NOT_YET_SETTLED = 3  # values: the last one, and those whose judgement it may still change


@dataclass(frozen=True)
class Dated:
    mjd: Floats
    offset_ns: Floats
    known_mjd: Floats  # ascending too

    def count_at(self, mjd: float) -> int:
        return int(np.searchsorted(self.known_mjd, mjd + _ROUNDING_DAYS, "right"))


@dataclass(frozen=True)
class Published:
    source: Reference
    values: Dated
    points: Points  # of all the values
    link: Dated | None

    def said_at(self, mjd: float, start_mjd: float) -> Said:
        """Only the newest points differ from those that hindsight gives. They are made afresh."""
        values, count = self.values, self.values.count_at(mjd)
        fresh_mjd = math.floor(values.mjd[max(0, count - _NOT_YET_SETTLED)]) if count else -math.inf
        first = np.searchsorted(values.mjd, fresh_mjd - MEMORY_DAYS - 1)
        fresh = points_of(self.source, values.mjd[first:count], values.offset_ns[first:count])
        old = slice(*np.searchsorted(self.points.mjd, [start_mjd, fresh_mjd]))
        new = fresh.mjd >= max(start_mjd, fresh_mjd)
        points = Points(
            *(np.append(a[old], b[new]) for a, b in zip(self.points, fresh, strict=True))
        )
        if self.link is None:
            return Said(self.source, points, None)
        count = self.link.count_at(mjd)
        return Said(self.source, points, (self.link.mjd[:count], self.link.offset_ns[:count]))


def read_published(connection: Connection, config: Config, name: str) -> Published:
    section, source = config.time_references[name], source_of(config, name)
    mjd, offset_ns = own_values(connection, config, name, 0)
    if isinstance(section, MeasuredSection):
        values = Dated(mjd, offset_ns, mjd + section.delay_hours / 24)
    else:
        values = _scheduled(mjd, offset_ns, "weekly" if section.kind == "rapid-utc" else "monthly")
    link = None
    if given := link_values(connection, config, name, 0):
        # Daily values of a partner can only be rapid UTC. Those of system time come in Circular T.
        is_rapid = getattr(section, "remote", None) and (np.floor(given[0]) % 5 != 4).any()
        link = _scheduled(*given, "weekly" if is_rapid else "monthly")
    return Published(source, values, points_of(source, mjd, offset_ns), link)


def _scheduled(mjd: Floats, offset_ns: Floats, schedule: Schedule) -> Dated:
    return Dated(mjd, offset_ns, np.array([issued_on(date, schedule) for date in mjd.tolist()]))
