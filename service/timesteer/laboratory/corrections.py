"""All corrections that are known, and the UTC(lab) - master that they add up to."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sqlalchemy import Connection

from timesteer.metrology.arrays import Floats
from timesteer.store import audit, commands, history
from timesteer.store.history import PastCorrection
from timesteer.units import NS_PER_DAY

CORRECTIONS = "corrections"  # their name, for import and export


@dataclass(frozen=True)
class Corrections:
    times_ns: NDArray[np.int64]
    rates_ns_per_day: Floats
    steps_ns: Floats

    @property
    def start_ns(self) -> int:
        return int(self.times_ns[0])

    def phase_ns(self, times_ns: ArrayLike) -> Floats:
        """From zero before the first."""
        instants = np.asarray(times_ns, dtype=np.int64)
        gained = self.rates_ns_per_day[:-1] * (np.diff(self.times_ns) / NS_PER_DAY)
        after_each = np.cumsum(np.append(0.0, gained) + self.steps_ns)
        last = (np.searchsorted(self.times_ns, instants, "right") - 1).clip(0)
        days = (instants - self.times_ns[last]) / NS_PER_DAY
        return np.asarray(after_each[last] + self.rates_ns_per_day[last] * days)

    def rate_at(self, time_ns: int) -> float:
        return float(
            self.rates_ns_per_day[max(0, int(np.searchsorted(self.times_ns, time_ns, "right")) - 1)]
        )


def known_corrections(connection: Connection) -> list[PastCorrection]:
    """The imported ones, and every rate that the actuator was set to or found at."""
    own = [PastCorrection(time_ns, rate, 0.0) for time_ns, rate in commands.rates(connection)]
    return sorted(history.corrections(connection) + own, key=lambda each: each.time_ns)


def read_corrections(connection: Connection, *, from_the_start: bool) -> Corrections:
    """`from_the_start` takes the first rate, or else zero, to hold from the daemon's first run."""
    known = known_corrections(connection)
    if from_the_start:
        start_ns = audit.first_ns(connection)
        if not known or 0 < start_ns < known[0].time_ns:  # 0 if it has never run
            known.insert(
                0, PastCorrection(start_ns, known[0].rate_ns_per_day if known else 0.0, 0.0)
            )
    return corrections_of(known)


def corrections_of(known: list[PastCorrection]) -> Corrections:
    times, rates, steps = zip(*known, strict=True)
    return Corrections(np.array(times, dtype=np.int64), np.array(rates), np.array(steps))
