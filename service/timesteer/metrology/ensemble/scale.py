"""A laboratory's ensemble: clocks that join, leave, miss readings and misbehave.

The scale starts with the time and the rate of its steadiest clock. Every other clock joins with
its time and rate unknown, so it has no weight until the filter has learned them, and moves nothing.
A clock without a reading has no weight either. The paper has neither case.

A reading far from what the other clocks expect is set aside. If the next is too, the clock's time
is learned afresh, and after a third its rate. Of two clocks that disagree, the lighter gives way.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np

from timesteer.metrology.arrays import Flags, Floats
from timesteer.metrology.ensemble.clock_model import ClockNoise, diffusions
from timesteer.metrology.ensemble.kalman import Filter, Innovation
from timesteer.metrology.ensemble.reductions import (
    Reduction,
    phase_weights,
    reduce_brown,
    reduce_greenhall,
)
from timesteer.units import SECONDS_PER_DAY

Use: TypeAlias = Literal["used", "joining", "missing", "set aside"]
POOR_MODEL_RATIO = 3.0
_DRIFT_AGE_DAYS = 1e6  # an unknown drift is as large as q3 would make it in this time
_GATE_SIGMAS, _MEMORY, _FEWEST_TO_JUDGE = 6.0, 50, 8


@dataclass(frozen=True)
class Member:
    use: Use
    weight: float  # in the scale's time at this epoch
    offset_ns: float  # ensemble minus clock
    rate_ns_per_day: float  # of the clock against the ensemble
    noise_ratio: float  # its recent surprises over what the noise models expect; near 1 if they fit


@dataclass(frozen=True)
class Epoch:
    mjd: float
    offset_ns: float | None  # reference minus ensemble; None if no clock that has joined was read
    members: dict[str, Member]  # those that have ever been read


@dataclass
class _History:
    joined: bool = False  # whether its rate is known
    timed_mjd: float | None = None  # when its time was last learned afresh
    strikes: int = 0  # readings set aside in a row
    judged: int = 0
    mean_square: float = 1.0  # of its surprises, in sigmas
    weight: float = 0.0


class Ensemble:
    """Readings are of one reference minus each clock. It may be any, even a steered one."""

    def __init__(
        self,
        clocks: Mapping[str, ClockNoise],
        *,
        reduction: Reduction = "combined",
        reading_noise_ns: float = 0.1,
    ) -> None:
        if reduction not in get_args(Reduction):
            raise ValueError(f"{reduction!r} is not one of {', '.join(get_args(Reduction))}")
        if not 1e-3 <= reading_noise_ns <= 1e4:
            raise ValueError("the noise of a reading must be from 0.001 to 10,000 ns")
        self._clocks, self._reduction, self._noise_ns = dict(clocks), reduction, reading_noise_ns
        self._filter = Filter(np.zeros((3, 0)), np.zeros((3, 0)), np.zeros((3, 0, 3, 0)))
        self._histories: dict[str, _History] = {}  # in the filter's order
        self._mjd: float | None = None
        self._offset_ns: float | None = None

    def set_clocks(self, clocks: Mapping[str, ClockNoise]) -> None:
        """New clocks join at their first reading. Those that are not named leave now."""
        self._clocks = dict(clocks)
        for place, name in reversed(list(enumerate(self._histories))):
            if name in clocks:
                self._filter.diffusions[:, place] = diffusions(clocks[name])
            else:
                self._filter.remove_clock(place)
                del self._histories[name]

    def step(self, mjd: float, readings_ns: Mapping[str, float]) -> Epoch:
        """Take the readings of one instant. A clock that is absent, or NaN, has missed it."""
        if not math.isfinite(mjd) or (self._mjd is not None and mjd <= self._mjd):
            raise ValueError(f"the dates must ascend, but MJD {mjd} follows {self._mjd}")
        if strangers := readings_ns.keys() - self._clocks.keys():
            raise ValueError(f"{', '.join(sorted(strangers))}: not among the ensemble's clocks")
        if any(map(math.isinf, readings_ns.values())):
            raise ValueError("a reading is infinite; mark a missing one as NaN")
        readings = {name: ns for name, ns in sorted(readings_ns.items()) if not math.isnan(ns)}
        if self._histories and self._mjd is not None:
            self._filter.predict(mjd - self._mjd)
        self._mjd = mjd
        if readings and not any(map(self._has_joined, self._histories)):
            self._found(readings)
        if not any(map(self._has_joined, readings)):
            return self._epoch(mjd, None, {}, np.zeros(len(self._histories)))
        uses, weights = self._measure(mjd, readings)
        return self._epoch(mjd, self._offset_ns, uses, weights)

    def save(self) -> dict[str, Any]:
        """All that it knows, as plain values that JSON keeps exactly."""
        return {
            "clocks": {name: astuple(noise) for name, noise in self._clocks.items()},
            "histories": [[name, asdict(each)] for name, each in self._histories.items()],
            "mjd": self._mjd,
            "offset_ns": self._offset_ns,
            "states": self._filter.states.ravel().tolist(),
            "covariance": self._filter.covariance.ravel().tolist(),
        }

    def restore(self, saved: Mapping[str, Any]) -> Self:
        """Go on from `save`, with its clocks. The reduction and the reading noise stay as set."""
        self._histories = {name: _History(**each) for name, each in saved["histories"]}
        self._mjd, self._offset_ns, count = saved["mjd"], saved["offset_ns"], len(self._histories)
        covariance = np.array(saved["covariance"], dtype=np.float64).reshape(3, count, 3, count)
        states = np.array(saved["states"], dtype=np.float64).reshape(3, count)
        self._filter = Filter(np.zeros((3, count)), states, covariance)
        self.set_clocks({name: ClockNoise(*levels) for name, levels in saved["clocks"].items()})
        return self

    def _has_joined(self, name: str) -> bool:
        return name in self._histories and self._histories[name].joined

    def _found(self, readings: Mapping[str, float]) -> None:
        """If all earlier clocks have left, the time goes on from theirs, but not the rate."""
        clocks = self._clocks
        self.set_clocks({})
        self.set_clocks(clocks)
        first = min(readings, key=lambda name: clocks[name].allan_deviation(SECONDS_PER_DAY))
        self._add(first)
        self._histories[first].joined = True
        if self._offset_ns is not None:
            self._filter.states[0, 0] = self._offset_ns - readings[first]

    def _add(self, name: str) -> None:
        levels = diffusions(self._clocks[name])
        self._histories[name] = _History()
        self._filter.add_clock(levels, levels[2] * _DRIFT_AGE_DAYS)

    def _measure(self, mjd: float, readings: Mapping[str, float]) -> tuple[dict[str, Use], Floats]:
        for name in readings:
            if name not in self._histories:
                self._add(name)
        values = np.array([readings.get(name, 0.0) for name in self._histories])
        used = np.array([name in readings and self._has_joined(name) for name in self._histories])
        self._filter.absorb(self._screen(values, used))
        uses: dict[str, Use] = {}
        for place, (name, history) in enumerate(self._histories.items()):
            if used[place]:
                uses[name], history.strikes = "used", 0
            elif name in readings:
                uses[name] = "set aside" if history.joined else "joining"
                self._relearn(place, history, mjd, values, used)
        weights = phase_weights(self._filter.covariance, used)
        self._offset_ns = float(weights @ (values + self._filter.states[0]))
        if self._reduction != "brown":
            reduce_greenhall(self._filter.covariance, weights)
        if self._reduction != "greenhall":
            of_all_states = reduce_brown(self._filter.covariance)
            weights = of_all_states[0] if self._reduction == "brown" else weights
        for history, weight in zip(self._histories.values(), weights.tolist(), strict=True):
            history.weight = weight
        return uses, weights

    def _relearn(
        self, place: int, history: _History, mjd: float, values: Floats, used: Flags
    ) -> None:
        history.strikes += history.joined
        if history.strikes == 1:
            return
        per_day = 0.0
        if history.timed_mjd is not None and history.strikes != 2:
            per_day, history.joined = 1 / (mjd - history.timed_mjd), True
        history.timed_mjd = mjd
        difference = np.eye(len(used))[place] - used / used.sum()
        variance = self._noise_ns**2 * float(difference @ difference)
        self._filter.relearn(place, difference, -difference @ values, variance, per_day)

    def _screen(self, values: Floats, used: Flags) -> Innovation:
        """Takes the readings that are too far out from `used`, and gives what the rest tell.

        The gate widens with a clock's own surprises, so a poor noise model shuts no clock out.
        """
        histories = list(self._histories.values())
        gates = _GATE_SIGMAS * np.sqrt([max(1.0, each.mean_square) for each in histories])
        counted = np.zeros(len(histories))
        while True:
            innovation = self._innovation(values, used)
            sigmas = np.abs(innovation.by_clock())
            alike = np.flatnonzero(used & (sigmas >= (1 - 1e-3) * sigmas.max()))
            worst = int(min(alike, key=lambda place: histories[place].weight))
            if histories[worst].judged < _FEWEST_TO_JUDGE or sigmas[worst] <= gates[worst]:
                break
            used[worst], counted[worst] = False, gates[worst] / 2
        for history, size in zip(histories, (counted + sigmas).tolist(), strict=True):
            if size:
                history.judged += 1
                history.mean_square += (size**2 - history.mean_square) / min(
                    history.judged, _MEMORY
                )
        return innovation

    def _innovation(self, values: Floats, measured: Flags) -> Innovation:
        """The reference is unknown, so only the readings' departures from their mean count."""
        taken = measured.astype(np.float64)
        normal = (np.diag(taken) - np.outer(taken, taken) / taken.sum()) / self._noise_ns**2
        return self._filter.innovation(normal, -normal @ (values - values[measured][0]))

    def _epoch(
        self, mjd: float, offset_ns: float | None, uses: Mapping[str, Use], weights: Floats
    ) -> Epoch:
        columns = zip(
            self._histories.items(),
            weights.tolist(),
            *self._filter.states[:2].tolist(),
            strict=True,
        )
        members = {
            name: Member(
                uses.get(name, "missing"), weight, -phase, rate, math.sqrt(history.mean_square)
            )
            for (name, history), weight, phase, rate in columns
        }
        return Epoch(mjd, offset_ns, members)
