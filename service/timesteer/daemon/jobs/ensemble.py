"""Run the ensemble on the clocks' daily values.

The scale follows from those values, the setup of each day and the rooms' effects, and from nothing
else. So a restart cannot change it, late readings and exclusions are worked in from their own day,
and a change of the configuration acts from the next day on. The clocks' responses to their rooms
are learned here too, so that no other job can meet new responses with an old scale.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.instants import day_of
from timesteer.laboratory import daily
from timesteer.laboratory.context import Context
from timesteer.laboratory.reference_values import (
    by_authority,
    daily_values,
    lab_minus_clock,
    newest_ns,
)
from timesteer.laboratory.rooms import QUANTITIES, REFIT_DAYS, read_rooms, store_responses
from timesteer.metrology.ensemble import Ensemble
from timesteer.steering.ties import Tie
from timesteer.store import averages, ensemble, history, progress
from timesteer.store.ensemble import Day, Setup
from timesteer.store.readings import Quantity, SeriesKey

_ROOMS_MARK = "rooms"


def run(context: Context) -> None:
    config, today = context.config, day_of(context.time.now_ns())
    present = Setup(config.ensemble_clocks, config.ensemble.reading_noise_ns)
    _refit_rooms(context)
    with context.database.read() as connection:
        last, changed = ensemble.last_mjd(connection), ensemble.changed_since(connection)
        first = min(changed or today + 1, (last or 0) + 1)
        if first > today or (last is None and len(present.clocks) < 2):
            return
        start, state = ensemble.state_before(connection, first)
        stored = ensemble.setups_after(connection, start)
        names = {name for setup in (present, *stored.values()) for name in setup.clocks}
        readings = _readings(connection, names, start + 1, today)
        rooms = read_rooms(connection, config)
        declared = history.steps(connection)
    steps = [each.in_days for each in declared if each.in_days[1] > start]
    dates, setups, days = list(stored), [*stored.values(), present], []
    scale, noise_ns = Ensemble({}), None
    scale, newest = scale.restore(state) if state else scale, max(readings, default=0)
    for mjd, values in sorted(readings.items()):
        setup = setups[bisect_left(dates, mjd)]
        if setup.reading_noise_ns != noise_ns:
            noise_ns = setup.reading_noise_ns
            scale = Ensemble({}, reading_noise_ns=noise_ns, learn=True).restore(scale.save())
        scale.set_clocks(setup.clocks)
        if members := {name: value for name, value in values.items() if name in setup.clocks}:
            while steps and steps[0][1] <= mjd:
                scale.declare_step(*steps.pop(0))
            epoch = rooms.step(scale, mjd, members)
            days.append(
                Day(epoch, setup, scale.save() if ensemble.keeps_state(mjd, newest) else None)
            )
    with context.database.turns() as turn:
        ensemble.replace_after(turn, start, days)
        if history.steps(connection := turn()) == declared:  # else it has changed again meanwhile
            ensemble.note_current(connection)


def _refit_rooms(context: Context) -> None:
    """Once a month, and when their grounds change. With other responses all days are stale."""
    config = context.config
    with context.database.read() as connection:
        mark, last = _rooms_mark(connection, config), progress.mark(connection, _ROOMS_MARK)
        if mark == last:
            return
        old = read_rooms(connection, config, of_all=True)
        new = old.refitted(
            (daily_values(connection, config, name) for name in by_authority(config)),
            {name: Tie(*lab_minus_clock(connection, config, name, 0)) for name in old.rooms},
            [each.in_days for each in history.steps(connection)],
        )
    with context.database.write() as connection:
        if new.responses != old.responses or (new.responses and (last or [None])[0] != mark[0]):
            store_responses(connection, new.responses)
            ensemble.note_change(connection, 1)
        progress.set_mark(connection, _ROOMS_MARK, mark)


def _rooms_mark(connection: Connection, config: Config) -> list[object]:
    """First what the effects are reckoned from; then how far the evidence reaches."""
    sensors = {clock: config.sensor_of(clock) for clock in config.clocks if config.steering.room}
    keys = [SeriesKey(s, q) for s in config.sensors if sensors for q in QUANTITIES.values()]
    spans = [averages.daily_span(connection, key) or (0, 0) for key in keys]
    newest = (newest_ns(connection, config, name) for name in by_authority(config) if keys)
    return [
        [sensors, config.lab.master, list(config.ensemble_clocks), [span[0] for span in spans]],
        [span[1] // REFIT_DAYS for span in spans],
        day_of(next(filter(None, newest), 0)) // REFIT_DAYS,
        [daily.undo_taken_in(connection), daily.taken_in(connection)[1]],
    ]


def _readings(
    connection: Connection, clocks: Iterable[str], first_mjd: int, last_mjd: int
) -> dict[int, dict[str, float]]:
    """UTC(lab) - clock, by day and clock."""
    found: defaultdict[int, dict[str, float]] = defaultdict(dict)
    for clock in clocks:
        mjd, values = averages.daily(
            connection, SeriesKey(clock, Quantity.OFFSET), first_mjd, last_mjd
        )
        for day, value in zip(mjd.tolist(), values.tolist(), strict=True):
            found[int(day)][clock] = value
    return found
