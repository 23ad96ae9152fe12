"""Each clock's room, and what it is known to do to that clock."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble import Ensemble, Epoch
from timesteer.steering.room import Cause, Exposure, Response, Room, RoomEffect, effect_ns
from timesteer.steering.room_fit import fit_responses
from timesteer.steering.ties import Tie
from timesteer.store import averages, progress
from timesteer.store.readings import Quantity, SeriesKey

Responses: TypeAlias = dict[str, tuple[Response, ...]]  # by clock; none is empty
Daily: TypeAlias = Callable[[SeriesKey], tuple[Floats, Floats]]
REFIT_DAYS = 30
QUANTITIES: dict[Cause, Quantity] = {
    "humidity": Quantity.ABSOLUTE_HUMIDITY,
    "temperature": Quantity.TEMPERATURE,
}
_MARK, _RESPONSES = "room responses", TypeAdapter(Responses)


@dataclass(frozen=True)
class Rooms:
    rooms: Mapping[str, Room] = field(default_factory=dict)  # by clock
    responses: Responses = field(default_factory=dict)

    def effect_ns(self, clock: str, mjd: Floats) -> Floats:
        """What the room has added to any reference minus this clock."""
        return effect_ns(self.responses.get(clock, ()), self.rooms.get(clock, {}), mjd)

    def effect_around(self, clock: str, mjd: float) -> RoomEffect | None:
        responses = self.responses.get(clock)
        return RoomEffect.around(mjd, responses, self.rooms.get(clock, {})) if responses else None

    def step(self, scale: Ensemble, mjd: float, readings_ns: Mapping[str, float]) -> Epoch:
        """The ensemble sees its clocks without their rooms. The epoch tells of the real ones."""
        dates = np.array([mjd - 1, mjd])
        effects = {name: self.effect_ns(name, dates).tolist() for name in self.responses}
        free = {name: ns - effects.get(name, (0, 0))[1] for name, ns in readings_ns.items()}
        epoch = scale.step(mjd, free)
        for name in effects.keys() & epoch.members.keys():
            member, (before_ns, now_ns) = epoch.members[name], effects[name]
            epoch.members[name] = replace(
                member,
                offset_ns=member.offset_ns + now_ns,
                rate_ns_per_day=member.rate_ns_per_day - (now_ns - before_ns),
            )
        return epoch

    def refitted(
        self,
        references: Iterable[tuple[Floats, Floats]],
        ties: Mapping[str, Tie],
        steps: Iterable[tuple[str, float, float, float]],
    ) -> "Rooms":
        """Each clock is fitted to the first reference, of UTC - UTC(lab), that has enough."""
        found: Responses = {}
        dated = sorted(step[1::-1] for step in steps)
        for mjd, offset_ns in references:
            for clock in self.rooms.keys() - found.keys():
                utc_ns = offset_ns + ties[clock].at(mjd)
                known = np.isfinite(utc_ns)
                own_steps = np.array([date for date, name in dated if name == clock])
                given = self.rooms[clock], self.responses.get(clock, ()), own_steps
                if (fitted := fit_responses(mjd[known], utc_ns[known], *given)) is not None:
                    found[clock] = fitted
            if len(found) == len(self.rooms):
                break
        return Rooms(self.rooms, {clock: found[clock] for clock in sorted(found) if found[clock]})


def rooms_of(config: Config, daily: Daily, clocks: Iterable[str]) -> dict[str, Room]:
    """Of those clocks that steering uses, and whose sensor has values."""
    used = {config.lab.master, *config.ensemble_clocks} if config.steering.room else set()
    sensors = {
        clock: name for clock in clocks if clock in used and (name := config.sensor_of(clock))
    }
    rooms: dict[str, Room] = {}
    for sensor in set(sensors.values()):
        means = {cause: daily(SeriesKey(sensor, each)) for cause, each in QUANTITIES.items()}
        rooms[sensor] = {cause: Exposure(*each) for cause, each in means.items() if len(each[0])}
    return {clock: rooms[sensor] for clock, sensor in sensors.items() if rooms[sensor]}


def read_rooms(connection: Connection, config: Config, *, of_all: bool = False) -> Rooms:
    """With the responses that the stored ensemble rests on. Only those clocks need their room."""
    responses = stored_responses(connection)
    clocks = config.clocks if of_all else responses
    rooms = rooms_of(config, lambda key: averages.daily(connection, key, 0, np.inf), clocks)
    return Rooms(rooms, responses)


def stored_responses(connection: Connection) -> Responses:
    return _RESPONSES.validate_python(progress.mark(connection, _MARK) or {})


def store_responses(connection: Connection, responses: Responses) -> None:
    progress.set_mark(connection, _MARK, _RESPONSES.dump_python(responses, mode="json"))
