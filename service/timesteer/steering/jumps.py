"""Whether UTC(lab) - master has jumped, or creeps away.

That channel holds nothing but the rates that were set. With those taken out it is a level line.
"""

from collections import deque
from dataclasses import dataclass
from statistics import median

from timesteer.units import NS_PER_DAY, NS_PER_HOUR

_IN_A_ROW = 3  # readings that make a jump, and moves that make a creep; fewer may be chance
_BASELINE, _BASELINE_NS, _LEVEL = 31, NS_PER_HOUR // 6, 5
_WANDERS_IN_A_MOVE, _SCATTERS_IN_A_MOVE = 3, 4


@dataclass(frozen=True)
class Jump:
    time_ns: int
    size_ns: float


class Level:
    """It is shown the readings in order, less what the set rates have added to them."""

    def __init__(self, largest_jump_ns: float, wander_ns: float) -> None:
        self._largest_jump_ns, self._wander_ns = largest_jump_ns, wander_ns
        self._baseline = deque[tuple[int, float]](maxlen=_BASELINE)
        self._strays: list[tuple[int, float]] = []
        self._marks: list[tuple[int, float]] = []  # of the level, each one move on from the last

    @property
    def unsettled(self) -> bool:
        """The newest readings may be the start of a jump."""
        return bool(self._strays)

    @property
    def oldest_ns(self) -> int | None:
        """Of the readings that it still compares with."""
        return self._baseline[0][0] if self._baseline else None

    def add(self, time_ns: int, value_ns: float, doubt_ns_per_day: float) -> Jump | None:
        """`doubt_ns_per_day` is how wrong the rates may be, as far as the counter has told."""
        baseline = self._baseline
        while len(baseline) > _LEVEL and baseline[0][0] < time_ns - _BASELINE_NS:
            baseline.popleft()
        if not baseline:
            baseline.append((time_ns, value_ns))
            return None
        level_ns = median(value for _, value in baseline)
        days = (time_ns - baseline[(len(baseline) - 1) // 2][0]) / NS_PER_DAY
        if abs(value_ns - level_ns) <= self._largest_jump_ns + doubt_ns_per_day * days:
            baseline.append((time_ns, value_ns))
            self._strays.clear()
            return None
        if self._strays and (self._strays[-1][1] > level_ns) != (value_ns > level_ns):
            self._strays.clear()
        self._strays.append((time_ns, value_ns))
        if len(self._strays) < _IN_A_ROW:
            return None
        jump = Jump(self._strays[0][0], median(value for _, value in self._strays) - level_ns)
        was_known = len(baseline) >= _IN_A_ROW  # fewer may themselves have been the strays
        self._baseline, self._strays, self._marks = deque(self._strays, _BASELINE), [], []
        return jump if was_known else None

    def creep(self, resolution_ns: float, tolerated_ns_per_day: float) -> float | None:
        """Its slope in ns/day, after three moves the same way, each within a day.

        A step that is too small to be a jump makes only one.
        """
        if len(self._baseline) < _LEVEL:
            return None
        values = [value for _, value in self._baseline]
        time_ns, level_ns = self._baseline[-1 - _LEVEL // 2][0], median(values[-_LEVEL:])
        marks = self._marks
        if not marks or time_ns - marks[-1][0] > NS_PER_DAY:
            self._marks = [(time_ns, level_ns)]
            return None
        move_ns = level_ns - marks[-1][1]
        least_ns = _WANDERS_IN_A_MOVE * self._wander_ns + resolution_ns
        least_ns += tolerated_ns_per_day * (time_ns - marks[-1][0]) / NS_PER_DAY
        if abs(move_ns) <= least_ns:
            return None
        bends = (a - 2 * b + c for a, b, c in zip(values, values[1:], values[2:], strict=False))
        if abs(move_ns) <= least_ns + _SCATTERS_IN_A_MOVE * median(map(abs, bends)):
            return None
        if len(marks) > 1 and (marks[-1][1] > marks[-2][1]) != (move_ns > 0):
            del marks[:-1]
        marks.append((time_ns, level_ns))
        if len(marks) <= _IN_A_ROW:
            return None
        self._marks = []
        return (level_ns - marks[1][1]) / (time_ns - marks[1][0]) * NS_PER_DAY

    def forget_moves(self) -> None:
        self._marks = []
