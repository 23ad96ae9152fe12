"""The ensemble's days, and the states from which it can go on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, func, null, select

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble import ClockNoise, Epoch, Member
from timesteer.metrology.ensemble.results import clocks_used
from timesteer.store import progress
from timesteer.store.database import Turn, pieces, upsert
from timesteer.store.tables import ensemble_days

_DAYS = ensemble_days.c
_CHANGED_MARK = "ensemble"
_STATE_EVERY_DAYS, _NEWEST_STATES, _DAYS_AT_ONCE = 10, 3, 50


class Setup(NamedTuple):
    """What the configuration said when a day was first computed."""

    clocks: dict[str, ClockNoise]
    reading_noise_ns: float


class Day(NamedTuple):
    epoch: Epoch
    setup: Setup
    state: dict[str, Any] | None


def keeps_state(mjd: int, newest_mjd: int) -> bool:
    return mjd % _STATE_EVERY_DAYS == 0 or mjd > newest_mjd - _NEWEST_STATES


def changed_since(connection: Connection) -> int | None:
    """The first day whose values have changed since the days were computed."""
    return progress.mark(connection, _CHANGED_MARK) or None


def note_change(connection: Connection, mjd: int) -> None:
    if mjd < (changed_since(connection) or mjd + 1):
        progress.set_mark(connection, _CHANGED_MARK, mjd)


def last_mjd(connection: Connection) -> int | None:
    mjd: int | None = connection.scalar(select(func.max(_DAYS.mjd)))
    return mjd


def state_before(connection: Connection, mjd: int) -> tuple[int, dict[str, Any] | None]:
    """The newest kept state, with its day; or day 0, and none."""
    query = select(_DAYS.mjd, _DAYS.state).where(_DAYS.mjd < mjd, _DAYS.state.is_not(None))
    row = connection.execute(query.order_by(_DAYS.mjd.desc()).limit(1)).first()
    return (row.mjd, row.state) if row else (0, None)


def setups_after(connection: Connection, mjd: int) -> dict[int, Setup]:
    query = select(_DAYS.mjd, _DAYS.setup).where(_DAYS.mjd > mjd).order_by(_DAYS.mjd)
    return {
        day: Setup(
            {n: ClockNoise(**q) for n, q in each["clocks"].items()}, each["reading_noise_ns"]
        )
        for day, each in connection.execute(query)
    }


def replace_after(turn: Turn, mjd: int, days: Sequence[Day]) -> None:
    """If it is cut short, the days stay marked as changed."""
    done = mjd
    note_change(turn(), mjd + 1)
    for piece in pieces(days, _DAYS_AT_ONCE):
        rows, until = list(map(_row, piece)), int(piece[-1].epoch.mjd)
        connection = turn()
        connection.execute(ensemble_days.delete().where(_DAYS.mjd.between(done + 1, until)))
        upsert(connection, ensemble_days, rows)
        done = until
    connection = turn()
    connection.execute(ensemble_days.delete().where(_DAYS.mjd > done))
    if days:
        older = _DAYS.mjd.between(mjd - _NEWEST_STATES, done - _NEWEST_STATES)
        spare = ensemble_days.update().where(older, _DAYS.mjd % _STATE_EVERY_DAYS != 0)
        connection.execute(spare.where(_DAYS.state.is_not(None)).values(state=null()))


def note_current(connection: Connection) -> None:
    progress.set_mark(connection, _CHANGED_MARK, 0)


def _row(day: Day) -> dict[str, Any]:
    epoch, setup, state = day
    return {
        "mjd": int(epoch.mjd),
        "offset_ns": epoch.offset_ns,
        "clocks_used": clocks_used(epoch),
        "members": {
            name: {key: each for key, each in vars(member).items() if each is not None}
            for name, member in epoch.members.items()
        },
        "setup": setup._asdict() | {"clocks": {n: vars(q) for n, q in setup.clocks.items()}},
        "state": state,
    }


def offsets(connection: Connection, first_mjd: float) -> Floats:
    """Rows of dates, of UTC(lab) - ensemble, and of how many clocks agreed on it."""
    query = select(*_DAYS["mjd", "offset_ns", "clocks_used"]).order_by(_DAYS.mjd)
    rows = connection.execute(query.where(_DAYS.mjd >= first_mjd, _DAYS.offset_ns.is_not(None)))
    return np.array(list(zip(*rows.all(), strict=True)), dtype=np.float64).reshape(3, -1)


def epochs(connection: Connection, first_mjd: int, last_mjd: int) -> list[Epoch]:
    query = select(*_DAYS["mjd", "offset_ns", "members"]).where(
        _DAYS.mjd.between(first_mjd, last_mjd)
    )
    return [
        Epoch(mjd, offset_ns, {name: Member(**each) for name, each in members.items()})
        for mjd, offset_ns, members in connection.execute(query.order_by(_DAYS.mjd))
    ]
