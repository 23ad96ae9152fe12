"""How past forecasts turned out, against the best reference that has reached their dates."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.instants import mjd_of
from timesteer.laboratory import master_change
from timesteer.laboratory.reference_values import by_authority, utc_minus_clock
from timesteer.steering.decision import HORIZON_DAYS, Outlook

_HORIZONS_DAYS, _SLACK_DAYS = (7, HORIZON_DAYS), 5


class Outcome(NamedTuple):
    issued_mjd: float
    target_mjd: float
    reference: str
    miss_ns: float  # measured minus forecast, with the corrections since taken out
    half_width_ns: float

    @property
    def held(self) -> bool:
        return abs(self.miss_ns) <= self.half_width_ns


def outcomes(connection: Connection, config: Config, outlooks: list[Outlook]) -> list[Outcome]:
    """A week and a month ahead: on the last date until then that a reference has a value for."""
    since_mjd = mjd_of(master_change.changed_ns(connection))
    outlooks = [each for each in outlooks if each.mjd >= since_mjd]
    if not outlooks:
        return []
    start, found = min(each.mjd for each in outlooks), []
    measured = {
        name: utc_minus_clock(connection, config, name, config.lab.master, start)
        for name in by_authority(config)
    }
    for outlook in outlooks:
        if (course := outlook.course) is None:
            continue
        for horizon in _HORIZONS_DAYS:
            end, days = outlook.mjd + horizon, np.arange(len(outlook.offset_ns))
            for name, (mjd, offset_ns) in measured.items():
                n = int(np.searchsorted(mjd, end, "right")) - 1
                if n >= 0 and end - _SLACK_DAYS < mjd[n] and mjd[-1] > end - 1:
                    ahead = mjd[n] - outlook.mjd
                    expected = np.interp(ahead, days, outlook.offset_ns) + course.phase_at(mjd[n])
                    width = float(np.interp(ahead, days, outlook.half_width_ns))
                    miss = float(offset_ns[n] - expected)
                    found.append(Outcome(outlook.mjd, float(mjd[n]), name, miss, width))
                    break
    return found
