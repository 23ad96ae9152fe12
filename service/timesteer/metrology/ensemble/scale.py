"""A laboratory's ensemble: clocks that join, leave, miss readings and misbehave.

The scale starts with the time and the rate of its steadiest clock. Every other clock joins with
its time and rate unknown, so it has no weight until the filter has learned them, and moves nothing.
A clock without a reading has no weight either. The paper has neither case.

A clock that departs from what the others expect is a suspect, and has no weight until `faults` can
tell what happened to it. Of two clocks that disagree, the lighter gives way.
"""

import math
from collections.abc import Mapping
from typing import Any, Self, get_args

import numpy as np

from timesteer.metrology.arrays import Flags, Floats
from timesteer.metrology.ensemble import drift, learning, weighting
from timesteer.metrology.ensemble.clock_model import ClockNoise, diffusions
from timesteer.metrology.ensemble.faults import SUSPECT_SIGMAS, diagnose
from timesteer.metrology.ensemble.history import History
from timesteer.metrology.ensemble.kalman import Filter, Innovation
from timesteer.metrology.ensemble.record import Record
from timesteer.metrology.ensemble.reductions import (
    Reduction,
    phase_weights,
    reduce_brown,
    reduce_greenhall,
    refer_to_mean,
)
from timesteer.metrology.ensemble.results import Epoch, Member, Use, Wander
from timesteer.units import SECONDS_PER_DAY

_SETTLING_READINGS = 100  # after which the clocks' drifts are well known


class Ensemble:
    """Readings are of one reference minus each clock. It may be any, even a steered one.

    With `learn`, each clock's noise is learned from its differences to the others, and the
    scale's rate is weighted for forecasts over a month. That takes the place of `reduction`.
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
        self._learn, self._record, self._epochs = learn, Record(), 0
        self._reading_variances = np.zeros(0)
        self._faults: dict[str, dict[str, Any]] = {}  # found at this epoch, as fields of `Member`
        self._mjd: float | None = None
        self._offset_ns: float | None = None

    def set_clocks(self, clocks: Mapping[str, ClockNoise]) -> None:
        """New clocks join at their first reading. Those that are not named leave now."""
        if clocks == self._clocks:
            return
        self._clocks = dict(clocks)
        for place, name in reversed(list(enumerate(self._histories))):
            if name not in clocks:
                self._filter.remove_clock(place)
                self._record.remove_clock(place)
                del self._histories[name]
        self._set_levels()

    def declare_step(self, name: str, mjd: float, step_ns: float, rate_ns_per_day: float) -> None:
        """Since the last epoch a clock jumped ahead or sped up, by roughly these sizes."""
        if self._has_joined(name) and self._mjd is not None:
            place = list(self._histories).index(name)
            for size, along in ((step_ns, [1, 0, 0]), (rate_ns_per_day, [self._mjd - mjd, 1, 0])):
                self._filter.loosen(place, np.array(along, dtype=np.float64), size, abs(size))
            if self._learn:
                self._histories[name].steps_mjd.append(math.nextafter(self._mjd, math.inf))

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
            "clocks": {name: (q.q1, q.q2, q.q3) for name, q in self._clocks.items()},
            "histories": [[name, each.save()] for name, each in self._histories.items()],
            "mjd": self._mjd,
            "offset_ns": self._offset_ns,
            "states": self._filter.states.ravel().tolist(),
            "covariance": self._filter.covariance.ravel().tolist(),
            "record": self._record.text(),
            "epochs": self._epochs,
        }

    def restore(self, saved: Mapping[str, Any]) -> Self:
        """Go on from `save`, with its clocks. The reduction and the reading noise stay as set."""
        self._histories = {name: History.restore(each) for name, each in saved["histories"]}
        self._mjd, self._offset_ns, count = saved["mjd"], saved["offset_ns"], len(self._histories)
        covariance = np.array(saved["covariance"], dtype=np.float64).reshape(3, count, 3, count)
        states = np.array(saved["states"], dtype=np.float64).reshape(3, count)
        self._filter = Filter(np.zeros((3, count)), states, covariance)
        self._record = Record.from_text(saved.get("record", ""), count)
        self._epochs = saved.get("epochs", 0)
        self._clocks = {name: ClockNoise(*levels) for name, levels in saved["clocks"].items()}
        self._set_levels()
        return self

    def _has_joined(self, name: str) -> bool:
        return name in self._histories and self._histories[name].joined

    def _given(self) -> Floats:
        return np.array([diffusions(self._clocks[n]) for n in self._histories]).reshape(-1, 3).T

    def _set_levels(self) -> None:
        levels, own = self._given().copy(), np.zeros(len(self._histories))
        for place, history in enumerate(self._histories.values()):
            if history.levels:
                own[place], levels[0, place], levels[1, place] = history.levels
            else:
                levels[:2, place] *= history.factors
        self._filter.diffusions, self._reading_variances = levels, own + self._noise_ns**2

    def _start(self, readings: Mapping[str, float]) -> None:
        """If all earlier clocks have left, the time goes on from theirs, but not the rate."""
        clocks = self._clocks
        self.set_clocks({})
        self.set_clocks(clocks)
        self._epochs = 0
        first = min(readings, key=lambda name: clocks[name].allan_deviation(SECONDS_PER_DAY))
        self._add(first)
        self._histories[first].joined = True
        if self._offset_ns is not None:
            self._filter.states[0, 0] = self._offset_ns - readings[first]

    def _add(self, name: str) -> None:
        noise, late = self._clocks[name], any(each.age for each in self._histories.values())
        self._histories[name] = History(late=late)
        # A clock of a doubtful type may drift as a maser does.
        variance = max(drift.unknown_variance(noise), drift.OF_A_MASER if self._learn else 0.0)
        self._filter.add_clock(diffusions(noise), variance)
        self._record.add_clock()
        self._set_levels()

    def _measure(self, mjd: float, readings: Mapping[str, float]) -> tuple[dict[str, Use], Floats]:
        for name in readings:
            if name not in self._histories:
                self._add(name)
        values = np.array([readings.get(name, 0.0) for name in self._histories])
        used = np.array([name in readings and self._has_joined(name) for name in self._histories])
        trusted = used & [not each.misses for each in self._histories.values()]
        used = trusted if trusted.any() else used
        innovation, noises = self._screen(mjd, values, used), self._reading_variances
        witnesses = used / noises
        witnesses /= witnesses.sum()
        if self._learn:
            histories, days = list(self._histories.values()), self._record.spacing_days
            if drift.presume_little(self._filter, histories, used):
                innovation = self._innovation(values, used)
            shares = weighting.rate_shares(self._filter, histories, noises, used, days)
            weights = weighting.absorb_keeping_rate(self._filter, innovation, noises, used, shares)
            uses = self._sort_out(mjd, readings, values, witnesses)
            self._mind_the_start(weights)
            self._offset_ns = float(witnesses @ (values + self._filter.states[0]))
            reduce_greenhall(self._filter.covariance, weights)
        else:
            self._filter.absorb(innovation)
            uses = self._sort_out(mjd, readings, values, witnesses)
            weights = phase_weights(self._filter.covariance, used)
            self._offset_ns = float(weights @ (values + self._filter.states[0]))
            weights = self._reduce(weights)
        for history, weight in zip(self._histories.values(), weights.tolist(), strict=True):
            history.weight = weight
        if self._learn:
            self._learn_from(mjd, readings)
        return uses, weights

    def _sort_out(
        self, mjd: float, readings: Mapping[str, float], values: Floats, witnesses: Floats
    ) -> dict[str, Use]:
        """`witnesses` weights the readings that were used. The rest are followed against those."""
        uses: dict[str, Use] = {}
        for place, (name, history) in enumerate(self._histories.items()):
            if witnesses[place]:
                uses[name], history.misses, history.timed_mjd = "used", [], mjd
            elif name in readings:
                uses[name] = "set aside" if history.joined else "joining"
                self._follow(name, mjd, values, np.eye(len(values))[place] - witnesses)
        return uses

    def _reduce(self, weights: Floats) -> Floats:
        """From Greenhall's weights. Returns those of the reduction in use."""
        if self._reduction != "brown":
            reduce_greenhall(self._filter.covariance, weights)
        if self._reduction == "greenhall":
            return weights
        of_all_states = reduce_brown(self._filter.covariance)
        return of_all_states[0] if self._reduction == "brown" else weights

    def _mind_the_start(self, weights: Floats) -> None:
        ages = np.array([each.age for each in self._histories.values()])
        weights = weights * [not each.late for each in self._histories.values()]
        if max(age := ages.max(), self._epochs - 2) < _SETTLING_READINGS and weights.sum() > 0:
            weights = weights * (1.0 + ages) ** 3  # as a drift becomes known
            drift.anchor(self._filter, weights / weights.sum())
        if not age:  # else the first clock would be favoured, for having given the scale its rate
            shares = np.array([each.joined for each in self._histories.values()])
            days = self._record.spacing_days
            shares = shares / weighting.variances(self._filter, self._reading_variances, days)
            for state in (1, 2):
                refer_to_mean(self._filter.covariance, shares / shares.sum(), state)

    def _learn_from(self, mjd: float, readings: Mapping[str, float]) -> None:
        histories, sound = list(self._histories.values()), []
        for name, history in self._histories.items():
            kept = name in readings and not history.misses
            history.recorded += kept
            sound.append(readings[name] if kept else math.nan)
        self._record.append(mjd, sound)
        self._epochs += 1
        if learning.is_due(histories, self._epochs):
            days = self._record.spacing_days
            before = weighting.variances(self._filter, self._reading_variances, days)
            learning.learn(self._record, histories, self._given()[:2], self._noise_ns**2)
            self._set_levels()
            after = weighting.variances(self._filter, self._reading_variances, days)
            weighting.allow_for_new_levels(self._filter, histories, before, after, days)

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
            self._faults[name] = history.verdict(found)
            if self._learn:
                given = diffusions(self._clocks[name])
                learning.keep_out(self._record, place, history, found, mjd, given)
            elif found.fault == "noisier":
                history.mean_square = found.noise_factor * history.doubt**2
            history.misses = []
        elif history.timed_mjd is not None:
            per_day, history.joined = 1 / (mjd - history.timed_mjd), True
        history.timed_mjd = mjd
        variance = float(self._reading_variances @ difference**2)
        self._filter.relearn(place, difference, measured, variance, per_day)

    def _screen(self, mjd: float, values: Floats, used: Flags) -> Innovation:
        """Takes new suspects from `used`, and gives what the rest tell."""
        names, histories = list(self._histories), list(self._histories.values())
        days = [1.0 if h.timed_mjd is None else mjd - h.timed_mjd for h in histories]
        while True:
            innovation = self._innovation(values, used)
            sigmas, sizes = innovation.by_clock().tolist(), innovation.sizes()
            compared = np.flatnonzero(used & (sizes > 0)).tolist()
            departures = {
                n: histories[n].departure(sigmas[n], days[n], learning=self._learn)
                for n in compared
            }
            if all(each.sigmas <= SUSPECT_SIGMAS for each in departures.values()):
                break
            worst = max(compared, key=lambda n: departures[n].sigmas * histories[n].doubt)
            if len(compared) == 2:
                worst = min(compared, key=lambda n: histories[n].weight)
            suspect, used[worst] = histories[worst], False
            suspect.misses = [[mjd - days[worst], 0.0]]
            suspect.sound_mjd = mjd - departures[worst].days
            self._faults[names[worst]] = {"fault": "suspect"}
            suspect.noise_ns = suspect.doubt / float(sizes[worst]) / math.sqrt(days[worst])
            for history in histories:  # the suspect has its part in them all
                history.recent = []
        for n in compared:
            histories[n].note(sigmas[n], days[n], learning=self._learn)
        return innovation

    def _innovation(self, values: Floats, measured: Flags) -> Innovation:
        """The reference is unknown, so only the readings' departures from their mean count."""
        taken = measured / self._reading_variances
        normal = np.diag(taken) - np.outer(taken, taken / taken.sum())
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
                type_ratio=history.type_ratio,
                **self._faults.get(name, {}),
            )
            for (name, history), weight, phase, rate, white in columns
        }
        return Epoch(mjd, offset_ns, members)
