"""What the daemon's steering would have done with a real clock record.

Each sample is seen only from the day on which it would have been published, and every allowed
proposal is approved at once. A decision may be made at 0 h of each day.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.series import Series
from timesteer.replay.output import Output
from timesteer.replay.pilot import Correction, Pilot, Replay
from timesteer.replay.schedules import Schedule, published_on
from timesteer.steering.decision import HORIZON_DAYS
from timesteer.steering.references import Reference, memory_start_mjd
from timesteer.steering.settings import Settings
from timesteer.steering.situation import Situation

LEARNING_DAYS = 180  # not scored
FIRST_STEERING_DAY = 90
_NOISE_NS = 1.0


class Prediction(NamedTuple):
    issued_mjd: int
    target_mjd: int
    offset_ns: float
    low_ns: float
    high_ns: float


@dataclass
class Replayed(Replay):
    forecasts: list[Prediction] = field(default_factory=list)


def replay(
    record: Series,
    name: str,
    schedule: Schedule,
    settings: Settings,
    advance: Callable[[float], None] = lambda _: None,
    *,
    forecasts: bool = True,
) -> Replayed:
    """`advance` is told each share of the work that is done."""
    first, last = float(record.mjd[0]), float(record.mjd[-1])
    if last < first + LEARNING_DAYS:
        raise InputError(
            f"{name}: the record spans {last - first:.0f} days. A replay needs at least "
            f"{LEARNING_DAYS}, because that many are for learning and are not scored."
        )
    pilot, predictions = Pilot(settings.every(settings.interval_days), 0), []
    for day, known in _days(record, schedule):
        if day > first + LEARNING_DAYS and not pilot.result.corrections:
            break
        estimate = pilot.steer(Situation(pilot.course(day), (known,)))
        if estimate and forecasts:
            ahead = estimate.forecast(np.array([day + float(HORIZON_DAYS)]), _NOISE_NS)
            middle, half = float(ahead.offset_ns[0]), float(ahead.half_width_ns[0])
            predictions.append(
                Prediction(day, day + HORIZON_DAYS, middle, middle - half, middle + half)
            )
        advance(1 / (last - first - FIRST_STEERING_DAY))
    result = Replayed(**vars(pilot.result), forecasts=predictions)
    if not result.corrections:
        hint = " It uses only MJDs that end in 4 or 9." if schedule == "monthly" else ""
        raise InputError(
            f"{name}: the {schedule} schedule publishes too few samples in the first "
            f"{LEARNING_DAYS} days to start steering.{hint}"
        )
    result.errors_ns = errors_ns(record, result.corrections)
    return result


def errors_ns(record: Series, corrections: Sequence[Correction]) -> list[float]:
    """Reference minus steered scale, after the days of learning."""
    output, samples = Output(0.0), zip(record.mjd.tolist(), record.offset_ns.tolist(), strict=True)
    for correction in corrections:
        output.change(*correction)
    start = record.mjd[0] + LEARNING_DAYS
    return [offset_ns - output.phase_ns(mjd) for mjd, offset_ns in samples if mjd >= start]


def _days(record: Series, schedule: Schedule) -> Iterator[tuple[int, Reference]]:
    """Each day of steering, with the samples that have been published by its 0 h."""
    dated = zip(record.mjd.tolist(), record.offset_ns.tolist(), strict=True)
    rows = [(day, mjd, value) for mjd, value in dated if (day := published_on(mjd, schedule))]
    published, mjd, offset_ns = zip(*rows, strict=True) if rows else ((), (), ())
    for day in range(math.ceil(record.mjd[0]) + FIRST_STEERING_DAY, math.floor(record.mjd[-1]) + 1):
        if count := bisect_right(published, day):
            known = Reference("the record", _NOISE_NS, 0.0, mjd[:count], offset_ns[:count])
            yield day, known.since(memory_start_mjd(mjd[0], mjd[count - 1]))
