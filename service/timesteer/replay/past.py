"""A laboratory at each past turn, as the daemon's jobs would have left it by then."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from timesteer.laboratory.evidence import Evidence, Known, Scale
from timesteer.laboratory.present_ensemble import STALEST_DAYS, carried_on, follows_ensemble
from timesteer.laboratory.rooms import REFIT_DAYS, Rooms
from timesteer.metrology.ensemble import Ensemble, Verdict, verdicts_of
from timesteer.metrology.ensemble.results import clocks_used
from timesteer.metrology.midnights import at_midnights
from timesteer.replay.history import History
from timesteer.steering.references import memory_start_mjd
from timesteer.steering.situation import Course, Situation
from timesteer.steering.ties import Tie

_LATEST_DAYS = 2  # after which a master that has not been read counts as unhealthy


class Past:
    """Ask for the turns in order. `without` names clocks, references and sensors."""

    def __init__(self, history: History, without: Collection[str]) -> None:
        self._history, config = history, history.config
        self._master = config.lab.master
        self._references = [each for n, each in history.references.items() if n not in without]
        self._runs = {n: each for n, each in history.runs.items() if n not in without}
        members = {n: each for n, each in config.ensemble_clocks.items() if n not in without}
        self._members = members if follows_ensemble(config) and len(members) > 1 else {}
        self._whole_rooms = {
            clock: room
            for clock, room in history.rooms.items()
            if clock in (self._master, *self._members) and config.sensor_of(clock) not in without
        }
        self._readings: dict[float, dict[str, float]] = {}
        for name in self._members:
            values = history.clocks[name].daily
            for mjd, offset_ns in zip(values.mjd.tolist(), values.offset_ns.tolist(), strict=True):
                self._readings.setdefault(mjd, {})[name] = offset_ns
        self._days, self._rooms, self._fitted = sorted(self._readings), Rooms(), (0, 0)
        self._start_ensemble()

    def situation(self, turn: int, course: Course) -> Situation:
        history, now = self._history, course.mjd
        today = math.floor(now)
        read = all(history.clocks[name].read_today[turn] for name in {self._master, *self._members})
        last_day = today if read else today - 1
        master_days = history.clocks[self._master].daily.mjd
        start_mjd = memory_start_mjd(master_days[0], min(master_days[-1], now))
        clocks = {
            name: _between(clock.daily, start_mjd, today if clock.read_today[turn] else today - 1)
            for name, clock in history.clocks.items()
        }
        runs = {
            name: (clock, rows[(rows[:, 0] >= start_mjd) & (rows[:, 1] <= now)])
            for name, (clock, rows) in self._runs.items()
        }
        evidence = Evidence([each.said_at(now, start_mjd) for each in self._references], runs)
        steps = [step for step in history.steps if step[1] <= now]
        self._follow_rooms(now, evidence, clocks)
        ensemble = self._ensemble(turn, now, start_mjd, last_day)
        measured_ns = float(history.clocks[self._master].at_turns_ns[turn])
        known = Known(self._master, evidence, clocks, ensemble, self._rooms, steps)
        situation = known.situation(course, None if math.isnan(measured_ns) else measured_ns)
        # A history may have one reading a day. The daemon would have had a counter.
        age_days = now - clocks[self._master].mjd.max(initial=0)
        return replace(situation, reading_age_hours=24 * age_days * (age_days > _LATEST_DAYS))

    def _follow_rooms(self, now: float, evidence: Evidence, clocks: dict[str, Tie]) -> None:
        if not self._whole_rooms:
            return
        rooms = {
            clock: known
            for clock, room in self._whole_rooms.items()
            if (known := {c: part for c, each in room.items() if (part := each.until(now - 0.5))})
        }
        self._rooms = old = Rooms(rooms, self._rooms.responses)
        newest = next((s.points.mjd[-1] for s in evidence.references if len(s.points.mjd)), 0)
        if (reach := (int(now // REFIT_DAYS), int(newest // REFIT_DAYS))) != self._fitted:
            values = (at_midnights(*said.linked_points[:2]) for said in evidence.references)
            self._rooms = old.refitted(values, clocks, self._history.steps)
            self._fitted = reach
            if self._rooms.responses != old.responses:
                self._start_ensemble()

    def _start_ensemble(self) -> None:
        self._scale, self._done, self.verdicts = self._new_scale(), 0, list[Verdict]()
        self._offsets = np.full((3, len(self._days)), np.nan)  # as `store.ensemble.offsets`

    def _new_scale(self) -> Ensemble:
        noise_ns = self._history.config.ensemble.reading_noise_ns
        return Ensemble(self._members, reading_noise_ns=noise_ns, learn=True)

    def _ensemble(self, turn: int, now: float, start_mjd: float, last_day: int) -> Scale | None:
        while self._done < len(self._days) and (day := self._days[self._done]) <= last_day:
            self._declare_steps(self._scale, day)
            epoch = self._rooms.step(self._scale, day, self._readings[day])
            self.verdicts += verdicts_of([epoch])
            if epoch.offset_ns is not None:
                self._offsets[:, self._done] = day, epoch.offset_ns, clocks_used(epoch)
            self._done += 1
        if not self._done or now - self._days[self._done - 1] > STALEST_DAYS:
            return None
        trial, clocks = self._new_scale().restore(self._scale.save()), self._history.clocks
        self._declare_steps(trial, now)
        present = {name: float(clocks[name].at_turns_ns[turn]) for name in self._members}
        present = {name: ns for name, ns in present.items() if not math.isnan(ns)}
        if (wander := carried_on(trial, self._rooms, self._master, now, present).wander) is None:
            return None
        return Scale(wander, *self._offsets[:, self._offsets[0] >= start_mjd])

    def _declare_steps(self, scale: Ensemble, until_mjd: float) -> None:
        since_mjd = self._days[self._done - 1] if self._done else -math.inf
        for step in self._history.steps:
            if since_mjd < step[1] <= until_mjd:
                scale.declare_step(*step)


def _between(values: Tie, first_mjd: float, last_mjd: float) -> Tie:
    part = slice(*np.searchsorted(values.mjd, [first_mjd, last_mjd + 0.5]))
    return replace(values, mjd=values.mjd[part], offset_ns=values.offset_ns[part])
