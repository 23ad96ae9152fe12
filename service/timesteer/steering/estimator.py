"""One estimate from all references. Values enter in order of their own dates, however late."""

from dataclasses import replace

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.steering.estimate import Estimate
from timesteer.steering.filter_bank import Bank
from timesteer.steering.hypotheses import hypotheses
from timesteer.steering.room import Exposure
from timesteer.steering.screening import (
    DATES_THAT_FIX_PHASE_AND_RATE,
    Screened,
    Value,
    absorb,
    with_known_step,
)
from timesteer.steering.settings import Settings
from timesteer.steering.situation import Situation

FEWEST_DATES = DATES_THAT_FIX_PHASE_AND_RATE
_CHECKPOINT_SPACING, _CHECKPOINTS_KEPT = 8, 16
_KNOWN_STEP = -1  # in place of a source


class Estimator:
    """Runs the filters. It remembers its last run only to save time: the result is the same."""

    def __init__(self) -> None:
        self._inputs: object = None
        self._last: Estimate | None = None
        self._setup: object = None
        self._rows: Floats = np.empty((0, 0))
        self._checkpoints: dict[int, Screened] = {}  # by the number of rows absorbed

    def estimate(self, situation: Situation, settings: Settings) -> Estimate | None:
        """None until there are values on enough dates."""
        given = situation.references, situation.room, situation.witnessed, situation.known_steps
        inputs = *given, settings.white_fm_ns, settings.seasonal
        if inputs != self._inputs:
            self._last, self._inputs = self._run(situation, settings), inputs
        return self._last and replace(self._last, wander=situation.wander)

    def _run(self, situation: Situation, settings: Settings) -> Estimate | None:
        references, rows = situation.references, _in_order_of_date(situation)
        if not len(rows):
            return None
        exposure = Exposure(situation.room) if situation.room else None
        if exposure:
            rows = np.hstack([rows, exposure.at(rows[:, 0]).reshape(len(rows), -1)])
        sources = [(each.name, each.noise_ns, each.bias_ns) for each in references]
        setup = settings.white_fm_ns, settings.seasonal, sources, rows.shape[1]
        unchanged = _shared_rows(rows, self._rows) if setup == self._setup else 0
        checkpoints = {n: saved for n, saved in self._checkpoints.items() if n <= unchanged}
        done = max(checkpoints, default=0)
        biases_ns = tuple(each.bias_ns for each in references)
        ideas = hypotheses(biases_ns, seasonal=settings.seasonal, room=exposure is not None)
        screened = checkpoints.get(done) or Screened(
            Bank.start(ideas, float(rows[0, 0]), float(rows[0, 2]), settings.white_fm_ns)
        )
        oldest_kept = len(rows) - _CHECKPOINT_SPACING * _CHECKPOINTS_KEPT
        for count, row in enumerate(rows[done:], done + 1):
            mjd, source, size_ns, extra = row[:4].tolist()
            if source == _KNOWN_STEP:
                screened = with_known_step(screened, mjd, size_ns, extra)
            else:
                value = Value(mjd, int(source), size_ns, bool(extra), row[4:].reshape(2, -1).copy())
                screened = absorb(screened, value, references)
            if count > oldest_kept:
                checkpoints[count] = screened
        self._setup, self._rows = setup, rows
        self._checkpoints = {
            count: saved
            for count, saved in checkpoints.items()
            if count > len(rows) - 3 or (count > oldest_kept and count % _CHECKPOINT_SPACING == 0)
        }
        if screened.dates_used < FEWEST_DATES:
            return None
        return Estimate(screened, tuple(each.name for each in references), exposure, None)


def _in_order_of_date(situation: Situation) -> Floats:
    """Rows of date, source, offset and whether it is witnessed; or of a known step's two sizes.

    A value that is not finite never reaches a filter.
    """
    blocks, edges = [np.empty((0, 4))], np.ravel(situation.witnessed)
    for source, each in enumerate(situation.references):
        mjd = np.array(each.mjd, dtype=np.float64)
        witnessed = np.searchsorted(edges, mjd, "right") % 2
        blocks.append(np.column_stack([mjd, np.full(len(mjd), source), each.offset_ns, witnessed]))
    rows = np.concatenate(blocks)
    rows = rows[np.isfinite(rows).all(axis=1)]
    first_mjd = rows[:, 0].min(initial=np.inf)
    steps = [(mjd, _KNOWN_STEP, *sizes) for mjd, *sizes in situation.known_steps if mjd > first_mjd]
    rows = np.concatenate([np.reshape(steps, (-1, 4)), rows])
    ordered: Floats = rows[np.argsort(rows[:, 0], kind="stable")]
    return ordered


def _shared_rows(one: Floats, other: Floats) -> int:
    length = min(len(one), len(other))
    differing = np.flatnonzero(one[:length] != other[:length])
    return int(differing[0]) // one.shape[1] if len(differing) else length
