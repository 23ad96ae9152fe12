"""What the daemon would have done with a laboratory's whole stored history.

The references tell UTC against the UTC(lab) that there really was, and the counters tie that to
the clocks. So the past steering drops out, and the replay's own takes its place.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from timesteer.errors import InputError
from timesteer.metrology.arrays import Floats
from timesteer.replay.history import History
from timesteer.replay.one_clock import FIRST_STEERING_DAY, LEARNING_DAYS
from timesteer.replay.past import Past
from timesteer.replay.pilot import Pilot, Replay
from timesteer.steering.settings import Settings

_SHORTEST_DAYS = 30


@dataclass(frozen=True)
class Yardstick:
    """The reference by which both are scored: the first by authority that covers the history."""

    name: str
    first_steering_mjd: float
    mjd: Floats  # after the time for learning
    real_ns: Floats  # UTC - UTC(lab), as it was
    master_ns: Floats  # UTC - master


def yardstick(history: History) -> Yardstick:
    master, found = history.clocks[history.config.lab.master].daily, []
    for name, (mjd, real_ns) in history.daily_references.items():
        master_ns = real_ns + master.at(mjd)
        if (known := np.isfinite(master_ns)).any():
            found.append((name, mjd[known], real_ns[known], master_ns[known]))
    first_mjd = min((each[1][0] for each in found), default=0.0)
    last_mjd = max((each[1][-1] for each in found), default=0.0)
    if (days := last_mjd - first_mjd) < _SHORTEST_DAYS:
        raise InputError(
            f"A replay needs {_SHORTEST_DAYS} days with both reference values and readings of the "
            f"master, {history.config.lab.master}, and there are {days:.0f}. Import more. Past "
            "corrections stand in for readings only before a first reading."
        )
    shortened = min(1.0, days / (2 * LEARNING_DAYS))
    start_mjd = first_mjd + shortened * LEARNING_DAYS
    spans = [max(0.0, mjd[-1] - max(mjd[0], start_mjd)) for _, mjd, *_ in found]
    name, *columns = next(f for f, span in zip(found, spans, strict=True) if 2 * span >= max(spans))
    scored = (column[columns[0] >= start_mjd] for column in columns)
    return Yardstick(name, first_mjd + shortened * FIRST_STEERING_DAY, *scored)


def replay_history(
    history: History,
    measure: Yardstick,
    settings: Settings,
    without: Collection[str] = (),
    advance: Callable[[float], None] = lambda _: None,
) -> Replay:
    """`without` names clocks, references and sensors. `advance` is told each share that is done."""
    past, pilot = (
        Past(history, without),
        Pilot(settings, history.config.steering.proposal_hour_utc),
    )
    turns = np.flatnonzero(history.turns_mjd >= measure.first_steering_mjd).tolist()
    for turn in turns:
        pilot.steer(past.situation(turn, pilot.course(float(history.turns_mjd[turn]))))
        advance(1 / len(turns))
    pilot.course(math.inf)  # the last pull ends
    result = replace(pilot.result, verdicts=past.verdicts)
    if result.corrections:
        late = measure.mjd < result.corrections[0].mjd
        steered_ns = np.array([pilot.output.phase_ns(mjd) for mjd in measure.mjd.tolist()])
        result.errors_ns = (measure.master_ns - steered_ns)[~late].tolist()
    return result
