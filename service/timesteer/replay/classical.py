"""The laws by which laboratories steer today, for comparison with a replay."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from timesteer.formats.series import Series
from timesteer.metrology.arrays import Floats
from timesteer.replay.one_clock import FIRST_STEERING_DAY
from timesteer.replay.output import Output
from timesteer.replay.pilot import Correction
from timesteer.replay.schedules import Schedule, published_on

_INTERVAL_DAYS = {"monthly": 30.4, "weekly": 7.0, "daily": 1.0}


class Law(NamedTuple):
    """At each publication, fit the last days, follow the fit, and pull a share of the offset in."""

    window_days: int
    degree: int
    gain: float

    def __str__(self) -> str:
        shape = "line" if self.degree == 1 else "parabola"
        return f"{shape} over {self.window_days} days, gain {self.gain:g}"


LAWS = [Law(*each) for each in itertools.product((7, 15, 30, 60, 120, 240), (1, 2), (0.5, 1.0))]


def corrections_by(law: Law, record: Series, schedule: Schedule) -> list[Correction]:
    interval, output, made = _INTERVAL_DAYS[schedule], Output(0.0), list[Correction]()
    for day, mjd, offset_ns in _publications(record, schedule):
        if len(mjd) <= law.degree:
            continue
        count = max(int(np.sum(mjd >= mjd[-1] - law.window_days)), law.degree + 1)
        ages, wait = mjd[-count:] - mjd[-1], day - mjd[-1]
        powers = np.vander(ages, law.degree + 1, increasing=True)
        terms = np.linalg.lstsq(powers, offset_ns[-count:] - offset_ns[-1], rcond=None)[0]
        terms[0] = offset_ns[-1]  # the fit gives the shape; the newest value, the level
        now, next_time = np.polynomial.polynomial.polyval([wait, wait + interval], terms).tolist()
        error_ns = now - output.phase_ns(day) if made else 0.0
        rate = (next_time - now + law.gain * error_ns) / interval
        made.append(Correction(day, rate, 0.0 if made else now))
        output.change(*made[-1])
    return made


def _publications(record: Series, schedule: Schedule) -> Iterator[tuple[int, Floats, Floats]]:
    days = np.array([published_on(mjd, schedule) or 0 for mjd in record.mjd])
    mjd, offset_ns = record.mjd[days > 0], record.offset_ns[days > 0]
    days = days[days > 0]
    for day in np.unique(days).tolist():
        if record.mjd[0] + FIRST_STEERING_DAY <= day < record.mjd[-1]:
            count = np.searchsorted(days, day, "right")
            yield day, mjd[:count], offset_ns[:count]
