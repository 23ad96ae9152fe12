"""The watch of every counter reading, in every mode and through every hold.

It finds a counter that has stuck, and a UTC(lab) - master that jumps or creeps away.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.config.sections.instruments import WANDER_NS
from timesteer.instants import instant_text
from timesteer.laboratory.context import Context
from timesteer.laboratory.course import SETTLING_NS, carried_to_now
from timesteer.steering.actuation.events import Alarm, Event, Judged
from timesteer.steering.actuation.state import Cause, State
from timesteer.steering.confirmation import BORNE_OUT, Verdict, tolerated_error
from timesteer.steering.jumps import Jump, Level
from timesteer.steering.sticking import Repeats
from timesteer.store import actuation, audit, commands, counter_watch, readings, time_steps
from timesteer.store.counter_watch import Watched, stuck_text
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY

_Rows: TypeAlias = list[tuple[int, float, float]]
_HISTORY, _MOST_AT_ONCE = 200, 20_000  # readings of a channel
ADVICE = "Check the cables, exclude the bad span, and resume."


@dataclass
class _Look:
    """What one run knows, and what it has found."""

    now_ns: int
    state: State
    watched: Watched
    notes: list[tuple[str, str]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

    def update(self, **fields: Any) -> None:
        self.watched = self.watched._replace(**fields)


class _Channel:
    """One clock's readings. After a start, its filters first catch up on some old ones."""

    def __init__(self, clock: str, wander_ns: float) -> None:
        self.clock, self.repeats = clock, Repeats(wander_ns)
        self._until_ns: int | None = None

    def look(self, connection: Connection, look: _Look) -> None:
        key, old = SeriesKey(self.clock, Quantity.OFFSET), []
        if self._until_ns is None:
            self._until_ns = self._known_until_ns(look)
            old = readings.as_measured(connection, key, 0, self._until_ns, _HISTORY)
        new = readings.as_measured(connection, key, self._until_ns + 1, look.now_ns, _MOST_AT_ONCE)
        if rows := old + new:
            self._take(connection, look, rows, len(old), old[0][0] if old else self._until_ns)
            self._until_ns = max(self._until_ns, rows[-1][0])

    def _known_until_ns(self, look: _Look) -> int:
        return look.now_ns

    def _take(
        self, connection: Connection, look: _Look, rows: _Rows, old: int, since_ns: int
    ) -> None:
        """The first `old` rows have been judged before. `since_ns` dates the one before all."""
        for n, (time_ns, _, raw_ns) in enumerate(rows, 1):
            self.repeats.add(time_ns, raw_ns)
            if n >= old:
                self._note_repeats(look, raw_ns)

    def _note_repeats(self, look: _Look, raw_ns: float) -> bool:
        """Returns whether the counter has stuck with this reading."""
        stuck, clock = look.watched.stuck, self.clock
        if clock in stuck and stuck[clock][1] != raw_ns:
            del stuck[clock]
            look.notes.append(("unstuck", f"The counter of {clock} gives new readings again."))
        elif clock not in stuck and self.repeats.stuck:
            stuck[clock] = [self.repeats.first_ns, raw_ns]
            look.notes.append(("stuck", stuck_text(clock, self.repeats.first_ns)))
            return True
        return False


class _MastersChannel(_Channel):
    """UTC(lab) - master, of which the set rates say where it should be."""

    def __init__(self, config: Config, wander_ns: float) -> None:
        super().__init__(config.lab.master, wander_ns)
        self._limits, self._steers = config.settings.limits, not config.observes
        self._new_level = partial(Level, self._limits.max_jump_ns, wander_ns)
        self.level, self._added_ns = self._new_level(), 0.0

    def _known_until_ns(self, look: _Look) -> int:
        return look.watched.until_ns  # so that a jump while the daemon was away is found

    def _take(
        self, connection: Connection, look: _Look, rows: _Rows, old: int, since_ns: int
    ) -> None:
        times_ns = [since_ns, *(row[0] for row in rows)]
        moves_ns, doubt = self._set_moves(connection, look, times_ns)
        stepped_ns = time_steps.last_sent_ns(connection)
        for n, (time_ns, value_ns, raw_ns) in enumerate(rows):
            self._added_ns += moves_ns[n]
            self.repeats.add(time_ns, raw_ns, moves_ns[n])
            if n + 1 >= old and self._note_repeats(look, raw_ns):
                look.events.append(_stuck_alarm(self.clock, self.repeats.first_ns))
            if times_ns[n] <= stepped_ns + SETTLING_NS and time_ns >= stepped_ns:
                self.level = self._new_level()
            if self.repeats.impossible or (n >= old and self.clock in look.watched.stuck):
                look.update(break_ns=max(time_ns, look.watched.break_ns))
                continue
            jump = self.level.add(time_ns, value_ns - self._added_ns, doubt)
            creep = self._creep(look.state, time_ns)
            if jump and n >= old:
                self._report(look, jump, time_ns)
            elif creep and n >= old and not any(isinstance(each, Judged) for each in look.events):
                look.events.append(creep)
        until_ns = max(times_ns[-1], look.watched.until_ns)
        look.update(until_ns=until_ns, scatter_ns=self.repeats.scatter_ns)

    def _set_moves(
        self, connection: Connection, look: _Look, times_ns: list[int]
    ) -> tuple[list[float], float]:
        """What the set rates added from each instant to the next, and how wrong they may be."""
        now_ns, intent = look.now_ns, look.state.intent
        first_ns = min(times_ns[0], self.level.oldest_ns or now_ns)
        if not (self._steers and (settings := commands.in_force_since(connection, first_ns))):
            return [0.0] * len(times_ns), self._limits.max_rate_ns_per_day
        days = (np.array(times_ns) - now_ns) / NS_PER_DAY
        moves_ns = -np.diff(carried_to_now(days, np.zeros(len(days)), settings, now_ns))
        rates = [each.rate_ns_per_day for each in settings]
        rates += [look.state.device.rate(intent.setting)] if intent else []
        # A rate that the counter has yet to bear out may be wrong. That is for its check to say.
        proven = not intent and all(each.verdict in BORNE_OUT for each in settings)
        return moves_ns.tolist(), 0.0 if proven else 2 * max(map(abs, rates))

    def _creep(self, state: State, time_ns: int) -> Judged | None:
        rate = state.rate if self._steers and not state.intent else None
        if rate is None or rate.verdict not in BORNE_OUT or time_ns <= rate.since_ns:
            self.level.forget_moves()
            return None
        tolerated = tolerated_error(rate.ns_per_day, rate.change_ns_per_day)
        if (excess := self.level.creep(self.repeats.resolution_ns, tolerated)) is None:
            return None
        detail = (
            f"The counter sees UTC(lab) - master run at {rate.ns_per_day + excess:+.3f} ns/day of "
            f"late; {rate.ns_per_day:+.3f} ns/day is set."
        )
        return Judged(rate.since_ns, Verdict.CONTRADICTED, rate.ns_per_day + excess, detail)

    def _report(self, look: _Look, jump: Jump, time_ns: int) -> None:
        text = (
            f"UTC(lab) - {self.clock} jumped by {jump.size_ns:+.1f} ns at "
            f"{instant_text(jump.time_ns)}, which was not ordered."
        )
        look.notes.append(("jumped", text))
        look.events.append(Alarm(Cause.JUMP, f"{text} {ADVICE}"))
        look.update(break_ns=time_ns, jump=(time_ns, text))


def _stuck_alarm(clock: str, since_ns: int) -> Alarm:
    advice = "Restart it, exclude that span, and resume. If it works, check the actuator's output."
    return Alarm(Cause.STUCK, f"{stuck_text(clock, since_ns)} {advice}")


class CounterWatch:
    def __init__(self, context: Context) -> None:
        self._context, self._started_ns = context, context.time.now_ns()
        self._forget()

    def _forget(self) -> None:
        config = self._context.config
        wander_ns = config.actuator.counter_wander_ns if config.actuator else WANDER_NS
        self._channels = {clock: _Channel(clock, wander_ns) for clock in config.measured_clocks}
        self._master = None
        if config.lab.master in self._channels and not config.clock_is_steered:
            self._master = self._channels[config.lab.master] = _MastersChannel(config, wander_ns)

    @property
    def resolution_ns(self) -> float | None:
        """Of the master's counter; None while its newest readings are in doubt."""
        master = self._master
        if master is None or not master.repeats.count or master.level.unsettled:
            return None
        repeats = master.repeats
        may_be_sticking = repeats.count > 1 and repeats.scatter_ns > repeats.resolution_ns
        return None if may_be_sticking else repeats.resolution_ns

    def run(self) -> None:
        try:
            self._run(self._context)
        except BaseException:
            self._forget()  # what was found and not stored is then found again
            raise

    def _run(self, context: Context) -> None:
        now_ns, master = context.time.now_ns(), context.config.lab.master
        with context.database.read() as connection:
            stored = counter_watch.read(connection)
            stuck = {clock: each for clock, each in stored.stuck.items() if clock in self._channels}
            look = _Look(now_ns, actuation.state(connection), stored._replace(stuck=stuck))
            if stored.master != master:
                look.watched = Watched(master, self._started_ns, self._started_ns, stuck, None)
            if context.host_date.fault() or look.watched.until_ns > now_ns:
                look.update(until_ns=now_ns, break_ns=now_ns)
                self._forget()
            else:
                for channel in self._channels.values():
                    channel.look(connection, look)
        if self._master and master in stuck:  # again, if it was resumed but not mended
            look.events.append(_stuck_alarm(master, int(stuck[master][0])))
        if look.watched == stored and not look.events:
            return
        with context.database.write() as connection:
            counter_watch.save(connection, look.watched)
            for kind, detail in look.notes:
                audit.record(connection, context.stamp(), kind, detail)
            for event in look.events if not context.config.observes else ():
                actuation.feed(connection, context.stamp(), event)
