"""One estimate from all references. Values enter in order of their own dates, however late."""

import numpy as np
from numpy.typing import ArrayLike

from timesteer.metrology.arrays import Floats
from timesteer.metrology.lines import median
from timesteer.steering.estimate import Estimate
from timesteer.steering.filter_bank import Bank, Value
from timesteer.steering.hypotheses import Source, hypotheses
from timesteer.steering.references import Reference
from timesteer.steering.screening import (
    DATES_THAT_FIX_PHASE_AND_RATE,
    Screened,
    absorb,
    with_known_step,
    with_run_started,
)
from timesteer.steering.settings import Settings
from timesteer.steering.situation import Situation

FEWEST_DATES = DATES_THAT_FIX_PHASE_AND_RATE
_SHORTEST_SPAN_DAYS = 0.9  # a few hours of a link tell next to nothing of a rate
_STANDARD_BIAS_NS_PER_DAY = 0.05  # 6e-16, of the standard and of UTC's own rate together
_FINE_LINKS_NS = (0.15, 0.03)  # sigmas of a point, below which a link may wander less too
_CHECKPOINT_DAYS, _CHECKPOINTS_KEPT = 8, 10
_RECENT_DAYS = 2  # in which a link's points may still move; each of these days has a checkpoint
_VALUE, _RUN_START, _KNOWN_STEP = range(3)


class Estimator:
    """Runs the filters. It remembers its last run only to save time: the result is the same."""

    def __init__(self) -> None:
        self._inputs: object = None
        self._last: Screened | None = None
        self._setup: object = None
        self._rows: Floats = np.empty((0, 0))
        self._checkpoints: dict[int, Screened] = {}  # by the number of rows absorbed

    def estimate(self, situation: Situation, settings: Settings) -> Estimate | None:
        """None until there are values on enough dates."""
        given = situation.references, situation.standards
        names = tuple(each.name for sources in given for each in sources)
        chosen = settings.white_fm_ns, settings.seasonal
        if (inputs := (given, situation.witnessed, situation.known_steps, chosen)) != self._inputs:
            self._last, self._inputs = self._run(situation, settings, names), inputs
        if self._last is None or self._last.dates_used < FEWEST_DATES:
            return None
        found = Estimate(self._last, names, situation.wander, situation.room_effect)
        return found if found.span_days >= _SHORTEST_SPAN_DAYS else None

    def _run(
        self, situation: Situation, settings: Settings, names: tuple[str, ...]
    ) -> Screened | None:
        rows, sources = _in_order_of_date(situation), _sources(situation)
        if not len(rows):
            return None
        setup = settings.white_fm_ns, settings.seasonal, sources, names
        unchanged = _shared_rows(rows, self._rows) if setup == self._setup else 0
        checkpoints = {n: saved for n, saved in self._checkpoints.items() if n <= unchanged}
        done, kept = max(checkpoints, default=0), _worth_keeping(rows[:, 0])
        screened = checkpoints.get(done) or Screened(
            Bank.start(
                hypotheses(sources, seasonal=settings.seasonal),
                *(float(rows[0, 0]), float(rows[0, 3]), settings.white_fm_ns),
            )
        )
        for count, row in enumerate(rows[done:].tolist(), done + 1):
            mjd, what, source, size_ns, second, witnessed, run_days = row
            if what == _KNOWN_STEP:
                screened = with_known_step(screened, mjd, size_ns, second)
            elif what == _RUN_START:
                screened = with_run_started(screened, mjd, int(source))
            else:
                value = Value(mjd, int(source), size_ns, second, bool(witnessed), run_days)
                screened = absorb(screened, value, names)
            if count in kept:
                checkpoints[count] = screened
        self._setup, self._rows = setup, rows
        self._checkpoints = {n: saved for n, saved in checkpoints.items() if n in kept}
        return screened


def _sources(situation: Situation) -> tuple[Source, ...]:
    standards = (Source("standard", _STANDARD_BIAS_NS_PER_DAY) for _ in situation.standards)
    return (*map(_source, situation.references), *standards)


def _source(reference: Reference) -> Source:
    if reference.sigma_ns is None:
        return Source("daily", reference.bias_ns)
    sigma_ns = median(np.array(reference.sigma_ns or [reference.noise_ns]))
    return Source("link", reference.bias_ns, 2 * sum(sigma_ns < each for each in _FINE_LINKS_NS))


def _worth_keeping(mjd: Floats) -> set[int]:
    """Numbers of rows after which late or refined values are likely to come."""
    today = int(mjd[-1])
    last = today - today % _CHECKPOINT_DAYS
    days = [*range(last, last - _CHECKPOINT_DAYS * _CHECKPOINTS_KEPT, -_CHECKPOINT_DAYS)]
    days += range(today - _RECENT_DAYS, today + 1)
    return {len(mjd), *np.searchsorted(mjd, days).tolist()}


def _in_order_of_date(situation: Situation) -> Floats:
    """Rows of date, what it is, source, offset, sigma, whether it is witnessed, and a run's length.

    A known step has its two sizes in place of offset and sigma. A value that is not finite never
    reaches a filter, and nor does anything before the first time is known.
    """

    def block(*columns: ArrayLike) -> Floats:
        rows = np.zeros((np.size(columns[0]), 7))
        for place, column in enumerate(columns):
            rows[:, place] = column
        return rows if np.isfinite(rows.sum()) else rows[np.isfinite(rows).all(axis=1)]

    values = [
        block(np.array(each.mjd), _VALUE, source, each.offset_ns, each.sigma_ns or each.noise_ns)
        for source, each in enumerate(situation.references)
    ]
    first_mjd = min((float(each[0, 0]) for each in values if len(each)), default=np.inf)
    starts = []
    for source, each in enumerate(situation.standards, len(values)):
        days = np.subtract(each.end_mjd, each.start_mjd)
        runs = block(each.end_mjd, _VALUE, source, each.gain_ns, each.sigma_ns, 0, days)
        values.append(runs := runs[runs[:, 0] - runs[:, 6] >= first_mjd])
        starts.append(block(runs[:, 0] - runs[:, 6], _RUN_START, source))
    steps = [
        block(mjd, _KNOWN_STEP, 0, *sizes)
        for mjd, *sizes in situation.known_steps
        if mjd > first_mjd
    ]
    rows = np.concatenate([np.empty((0, 7)), *steps, *values, *starts])
    if len(steps) + len(values) > 1:
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
    if situation.witnessed:
        rows[:, 5] = np.searchsorted(np.ravel(situation.witnessed), rows[:, 0], "right") % 2
    return rows


def _shared_rows(one: Floats, other: Floats) -> int:
    length = min(len(one), len(other))
    differing = np.flatnonzero(one[:length] != other[:length])
    return int(differing[0]) // one.shape[1] if len(differing) else length
