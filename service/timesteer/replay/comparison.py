"""The presets and the classical laws, scored alike on one record."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from timesteer.formats.series import Series
from timesteer.metrology.arrays import Floats
from timesteer.replay.classical import LAWS, Law, corrections_by
from timesteer.replay.one_clock import LEARNING_DAYS, errors_ns
from timesteer.replay.pilot import Correction, Replay
from timesteer.replay.schedules import Schedule
from timesteer.steering.settings import RESPONSE_DAYS, Settings

_TAUS_DAYS = (5, 10, 20, 40, 80)
_USUAL_LAWS = (Law(30, 1, 0.5), Law(60, 1, 1.0), Law(120, 2, 1.0))


class Score(NamedTuple):
    law: str
    rms_ns: float
    max_ns: float
    stability_cost: float | None  # the largest ratio of steered to free Allan deviation
    corrections: int
    largest_change_ns_per_day: float


def own_laws(settings: Settings) -> dict[str, Settings]:
    laws = {f"timesteer, {p}": replace(settings, response=p, pull_days=None) for p in RESPONSE_DAYS}
    laws["timesteer, tight, once a week"] = laws["timesteer, tight"].every(7)
    if settings not in laws.values():
        laws["timesteer, as configured"] = settings
    return laws


def compare(record: Series, schedule: Schedule, replays: Mapping[str, Replay]) -> list[Score]:
    scores = [score(title, record, each.corrections) for title, each in replays.items()]
    steered = {law: corrections_by(law, record, schedule) for law in LAWS}
    classical = {law: score(str(law), record, made) for law, made in steered.items() if made}
    scores += [classical[law] for law in _USUAL_LAWS if law in classical]
    if classical:
        best = min(classical.values(), key=lambda each: each.rms_ns)
        scores.append(best._replace(law=f"best of {len(LAWS)} in hindsight: {best.law}"))
    return scores


def score(law: str, record: Series, corrections: Sequence[Correction]) -> Score:
    errors = np.array(errors_ns(record, corrections))
    mjd, free = (np.array(column[-len(errors) :]) for column in (record.mjd, record.offset_ns))
    start = record.mjd[0] + LEARNING_DAYS
    scored = [n for n, each in enumerate(corrections) if n and each.mjd >= start]
    changes = [abs(corrections[n][1] - corrections[n - 1][1]) for n in scored]
    rms_ns, largest_ns = float(np.sqrt(np.mean(errors**2))), float(np.abs(errors).max())
    cost = _stability_cost(mjd, errors, free)
    return Score(law, rms_ns, largest_ns, cost, len(scored), max(changes, default=0.0))


def _stability_cost(mjd: Floats, steered: Floats, free: Floats) -> float | None:
    if len(mjd) < 3:
        return None
    spacing = max(1, round(float(np.median(np.diff(mjd)))))
    grid = np.arange(mjd[0], mjd[-1], spacing)
    both, ratios = np.array([np.interp(grid, mjd, each) for each in (steered, free)]), []
    for lag in {max(1, tau // spacing) for tau in _TAUS_DAYS}:
        if 2 * lag < len(grid):
            bends = both[:, 2 * lag :] - 2 * both[:, lag:-lag] + both[:, : -2 * lag]
            with_steering, without = np.linalg.norm(bends, axis=1).tolist()
            ratios += [with_steering / without] if without else []
    return max(ratios, default=None)
