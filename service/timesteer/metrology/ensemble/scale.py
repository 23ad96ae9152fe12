"""A laboratory's ensemble: clocks that join, leave, miss readings and misbehave.

The scale starts with the time and the rate of its steadiest clock. Every other clock joins with
its time and rate unknown, so it has no weight until the filter has learned them, and moves nothing.
A clock without a reading has no weight either. The paper has neither case.

A clock that departs from what the others expect is a suspect, and has no weight until `faults` can
tell what happened to it. Of two clocks that disagree, the lighter gives way.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, astuple
from typing import Any, Literal, Self, get_args

import numpy as np

from timesteer.metrology.arrays import Flags, Floats
from timesteer.metrology.ensemble.clock_model import ClockNoise, diffusions
from timesteer.metrology.ensemble.faults import SUSPECT_SIGMAS, Fault, diagnose
from timesteer.metrology.ensemble.history import History
from timesteer.metrology.ensemble.kalman import Filter, Innovation
from timesteer.metrology.ensemble.reductions import (
    Reduction,
    phase_weights,
    reduce_brown,
    reduce_greenhall,
)
from timesteer.metrology.ensemble.results import Epoch, Member, Use, Wander
from timesteer.units import SECONDS_PER_DAY

_RATE_HORIZON_DAYS = 30.0
_DRIFT_AGE_DAYS = 1e6  # an unknown drift is as large as q3 would make it in this time


class Ensemble:
    """Readings are of one reference minus each clock. It may be any, even a steered one.

    With `learn`, the given noise levels are only where each clock's own start from, and the
    scale's rate is weighted for forecasts over a month.
    """

    def __init__(
        self,
        clocks: Mapping[str, ClockNoise],
        *,
        reduction: Reduction = "combined",
        reading_noise_ns: float = 0.1,
        learn: bool = False,
    ) -> None:
        if reduction not in get_args(Reduction):
            raise ValueError(f"{reduction!r} is not one of {', '.join(get_args(Reduction))}")
        if not 1e-3 <= reading_noise_ns <= 1e4:
            raise ValueError("the noise of a reading must be from 0.001 to 10,000 ns")
        self._clocks, self._reduction, self._noise_ns = dict(clocks), reduction, reading_noise_ns
        self._filter = Filter(np.zeros((3, 0)), np.zeros((3, 0)), np.zeros((3, 0, 3, 0)))
        self._histories: dict[str, History] = {}  # in the filter's order
        self._learn = learn
        self._faults: dict[str, Fault | Literal["suspect"]] = {}  # found at this epoch
        self._mjd: float | None = None
        self._offset_ns: float | None = None

    def set_clocks(self, clocks: Mapping[str, ClockNoise]) -> None:
        """New clocks join at their first reading. Those that are not named leave now."""
        self._clocks = dict(clocks)
        for place, name in reversed(list(enumerate(self._histories))):
            if name not in clocks:
                self._filter.remove_clock(place)
                del self._histories[name]
        self._set_diffusions()

    def declare_step(self, name: str, mjd: float, step_ns: float, rate_ns_per_day: float) -> None:
        """Since the last epoch a clock jumped ahead or sped up, by roughly these sizes."""
        if self._has_joined(name) and self._mjd is not None:
            place = list(self._histories).index(name)
            for size, along in ((step_ns, [1, 0, 0]), (rate_ns_per_day, [self._mjd - mjd, 1, 0])):
                self._filter.loosen(place, np.array(along, dtype=np.float64), size, abs(size))

    def loosen(self, days: float) -> None:
        """Allow each clock the white noise of this much more time at the next epoch."""
        own = np.einsum("ii->i", self._filter.covariance[0, :, 0])
        own += days * self._filter.diffusions[0]

    def wander(self, name: str) -> Wander | None:
        """None until it has joined. A suspect's miss counts from its second reading on."""
        if not self._has_joined(name) or self._mjd is None:
            return None
        place, history = list(self._histories).index(name), self._histories[name]
        phase, rate, drift = self._filter.states[:, place].tolist()
        phase += history.misses[-1][1] if len(history.misses) > 2 else 0.0
        apart = np.eye(len(self._histories))[place] - [h.weight for h in self._histories.values()]
        rate_variance = max(0.0, float(apart @ self._filter.covariance[1, :, 1] @ apart))
        white, walk, _ = (self._filter.diffusions @ apart**2).tolist()
        return Wander(self._mjd, -phase, -rate, -drift, (white, rate_variance, walk / 3))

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
        self._mjd, self._faults = mjd, {}
        if readings and not any(map(self._has_joined, self._histories)):
            self._start(readings)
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
        self._histories = {name: History(**each) for name, each in saved["histories"]}
        self._mjd, self._offset_ns, count = saved["mjd"], saved["offset_ns"], len(self._histories)
        covariance = np.array(saved["covariance"], dtype=np.float64).reshape(3, count, 3, count)
        states = np.array(saved["states"], dtype=np.float64).reshape(3, count)
        self._filter = Filter(np.zeros((3, count)), states, covariance)
        self.set_clocks({name: ClockNoise(*levels) for name, levels in saved["clocks"].items()})
        return self

    def _has_joined(self, name: str) -> bool:
        return name in self._histories and self._histories[name].joined

    def _set_diffusions(self) -> None:
        for place, (name, history) in enumerate(self._histories.items()):
            factors = history.white_factor, history.white_factor * history.walk_factor, 1.0
            self._filter.diffusions[:, place] = diffusions(self._clocks[name]) * factors

    def _start(self, readings: Mapping[str, float]) -> None:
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
        self._histories[name] = History()
        self._filter.add_clock(levels, levels[2] * _DRIFT_AGE_DAYS)

    def _measure(self, mjd: float, readings: Mapping[str, float]) -> tuple[dict[str, Use], Floats]:
        for name in readings:
            if name not in self._histories:
                self._add(name)
        values = np.array([readings.get(name, 0.0) for name in self._histories])
        used = np.array([name in readings and self._has_joined(name) for name in self._histories])
        trusted = used & [not each.misses for each in self._histories.values()]
        used = trusted if trusted.any() else used
        foreseen = self._filter.states[1:].copy()
        self._filter.absorb(self._screen(mjd, values, used))
        if self._learn:
            self._keep_rate(foreseen, used)
        uses: dict[str, Use] = {}
        for place, (name, history) in enumerate(self._histories.items()):
            if used[place]:
                uses[name], history.misses, history.timed_mjd = "used", [], mjd
            elif name in readings:
                uses[name] = "set aside" if history.joined else "joining"
                self._follow(name, mjd, values, np.eye(len(used))[place] - used / used.sum())
        self._set_diffusions()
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

    def _keep_rate(self, foreseen: Floats, used: Flags) -> None:
        """Make the scale's rate a steady mean of the clocks', with weights that suit a month.

        The filter alone takes it from the clocks with the least random walk. A learned walk may be
        no more than an annual term, which steering can forecast, and it shifts with the seasons.
        So the given levels decide how a weight changes from a day to a month.
        """
        white, walk, _ = np.array([diffusions(self._clocks[name]) for name in self._histories]).T
        shares = phase_weights(self._filter.covariance, used).clip(0)
        shares /= 1 + walk / white * _RATE_HORIZON_DAYS**2 / 3
        moved = (self._filter.states[1:] - foreseen) @ shares / shares.sum()
        self._filter.states[1:] -= moved[:, None]

    def _follow(self, name: str, mjd: float, values: Floats, difference: Floats) -> None:
        """Learn of a newcomer or a suspect from its `difference` to the others, and move none."""
        place, history = list(self._histories).index(name), self._histories[name]
        measured, per_day = float(-difference @ values), 0.0
        if history.joined:
            history.misses.append([mjd, measured - float(difference @ self._filter.states[0])])
            if (found := diagnose(history.misses, history.noise_ns)) is None:
                return
            if found.fault == "rate step":
                sigma = history.noise_ns / math.sqrt(mjd - history.misses[1][0])
                self._filter.loosen(place, np.eye(3)[1], found.rate_ns_per_day, sigma)
            if self._learn:
                history.learn_from(found, mjd)
            elif found.fault == "noisier":
                history.mean_square = found.noise_factor * history.doubt**2
            self._faults[name], history.misses = found.fault, []
        elif history.timed_mjd is not None:
            per_day, history.joined = 1 / (mjd - history.timed_mjd), True
        history.timed_mjd = mjd
        variance = self._noise_ns**2 * float(difference @ difference)
        self._filter.relearn(place, difference, measured, variance, per_day)

    def _screen(self, mjd: float, values: Floats, used: Flags) -> Innovation:
        """Takes new suspects from `used`, and gives what the rest tell."""
        names, histories = list(self._histories), list(self._histories.values())
        days = [1.0 if h.timed_mjd is None else mjd - h.timed_mjd for h in histories]
        while True:
            innovation = self._innovation(values, used)
            sigmas, sizes = innovation.by_clock().tolist(), innovation.sizes()
            compared = np.flatnonzero(used & (sizes > 0)).tolist()
            departures = {n: histories[n].departure(sigmas[n], days[n]) for n in compared}
            if max(departures.values(), default=0.0) <= SUSPECT_SIGMAS:
                break
            worst = max(compared, key=lambda n: departures[n] * histories[n].doubt)
            if len(compared) == 2:
                worst = min(compared, key=lambda n: histories[n].weight)
            suspect, used[worst] = histories[worst], False
            suspect.misses, self._faults[names[worst]] = [[mjd - days[worst], 0.0]], "suspect"
            suspect.noise_ns = suspect.doubt / float(sizes[worst]) / math.sqrt(days[worst])
            for history in histories:  # the suspect has its part in them all
                history.recent = []
        for n in compared:
            if self._learn:
                share = self._filter.diffusions[0, n] * days[n] * sizes[n] ** 2
                histories[n].learn(sigmas[n], min(1.0, float(share)))
            histories[n].note(sigmas[n], days[n])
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
            self._filter.diffusions[0].tolist(),
            strict=True,
        )
        members = {
            name: Member(
                *(uses.get(name, "missing"), weight, -phase, rate),
                noise_ratio=math.sqrt(history.mean_square),
                white_fm_ns=math.sqrt(white),
                fault=self._faults.get(name),
            )
            for (name, history), weight, phase, rate, white in columns
        }
        return Epoch(mjd, offset_ns, members)
