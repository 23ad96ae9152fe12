"""Each clock's noise levels, renewed from a record of its sound readings.

Nothing here depends on the scale or its weights, against which a dominant clock would look quiet.
"""

import math
from collections.abc import Sequence

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble.expectation import lone_claim, prior
from timesteer.metrology.ensemble.faults import Diagnosis
from timesteer.metrology.ensemble.hat import Hat
from timesteer.metrology.ensemble.history import History
from timesteer.metrology.ensemble.record import Record

_EVERY_READINGS, _YOUNG_READINGS = 8, 40
_FEWEST_READINGS = 24  # for a type to be believed, or to be called wrong
_GAINING_LEAD, _KEEPING_LEAD = 0.25, 0.5  # its variance over that of the second best
_REFUTING_SIGMAS, _SURE_SIGMAS = 3.0, 2.5
_FAR = 4.0  # times its type's noise, or that much less


def is_due(histories: Sequence[History], epochs: int) -> bool:
    """Levels change slowly, once each rests on some tens of readings."""
    return epochs % _EVERY_READINGS == 0 or any(
        not each.fitted or (each.weight and each.recorded < _YOUNG_READINGS) for each in histories
    )


def keep_out(
    record: Record, place: int, history: History, found: Diagnosis, mjd: float, given: Floats
) -> None:
    """Keep a fault from counting as noise."""
    if history.levels and history.has_changed(found, mjd, (float(given[0]), float(given[1]))):
        record.forget(place, -math.inf)
    elif found.fault == "rate step":
        record.forget(place, history.sound_mjd or mjd)
    if found.fault != "outlier":
        history.steps_mjd.append(mjd)


def learn(record: Record, histories: Sequence[History], given: Floats, variance: float) -> None:
    """Renew the histories' levels. `given` are the types' q1 and q2; `variance` is a reading's."""
    days = record.spacing_days
    expected = prior(given * np.array([each.factors for each in histories]).T, days, variance)
    for each in histories:
        each.steps_mjd = [mjd for mjd in each.steps_mjd if mjd > record.mjd[0]]
    hat = Hat(record.differences([each.steps_mjd for each in histories]), variance)
    usual = np.exp(expected.centre).T
    start = [each.fitted or own for each, own in zip(histories, usual, strict=True)]
    fitted, white_sigmas = hat.fit(np.array(start).T, expected)
    typical = np.vstack([np.zeros(len(histories)), given])
    units = np.array([10 / 3, days, days**3 / 6])  # of the Hadamard variance, in ns²
    noise, claimed = (units @ levels + units[0] * variance for levels in (fitted, typical))
    lone = lone_claim(given)
    for place, each in enumerate(histories):
        known = each.recorded >= _FEWEST_READINGS
        each.believed = bool(
            known
            and place == lone
            and claimed[place] < noise[place]
            and _leads(noise, place, _KEEPING_LEAD if each.believed else _GAINING_LEAD)
            and hat.excess_sigmas(fitted, place, typical[:, place]) < _REFUTING_SIGMAS
        )
        each.fitted = fitted[:, place].tolist()
        each.levels = typical[:, place].tolist() if each.believed else each.fitted
        each.type_ratio = None
        if known and not each.believed:
            each.type_ratio = _misfit(noise[place], days * white_sigmas[place], claimed[place])


def _leads(noise: Floats, place: int, lead: float) -> bool:
    """The others' noise hides how good such a clock is, so only its type can tell."""
    return bool(noise[place] < lead * np.delete(noise, place).min())


def _misfit(variance: float, sigma: float, claimed: float) -> float | None:
    """The ratio of the noises, if it is surely far from one."""
    least, most = variance - _SURE_SIGMAS * sigma, variance + _SURE_SIGMAS * sigma
    far = least > claimed * _FAR**2 or most < claimed / _FAR**2
    return math.sqrt(variance / claimed) if far else None
