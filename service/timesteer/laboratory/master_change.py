"""A change of master: the rate against the new one that leaves UTC(lab)'s own as it was."""

from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.instants import day_of
from timesteer.steering.actuation.events import Alarm
from timesteer.steering.actuation.state import Cause
from timesteer.steering.explanation import rate_text
from timesteer.store import actuation, ensemble, holds, progress, proposals
from timesteer.store.audit import Stamp
from timesteer.units import NS_PER_DAY

_MARK = "handover"  # when the master changed, and the rate that would follow it without a step
_STALEST_DAYS = 3


def note_new_master(connection: Connection, stamp: Stamp, config: Config, old: str) -> None:
    new, today = config.lab.master, day_of(stamp.time_ns)
    epochs = ensemble.epochs(connection, today - _STALEST_DAYS, today)
    members, state = epochs[-1].members if epochs else {}, actuation.state(connection)
    rate, advice = None, "Check the microstepper's rate, then resume."
    known = all(name in members and members[name].use != "joining" for name in (old, new))
    if state.rate and known and not config.clock_is_steered:
        faster = members[old].rate_ns_per_day - members[new].rate_ns_per_day
        rate = state.device.rate(state.resting) + faster
        advice = (
            f"UTC(lab) keeps its rate at {rate_text(rate)}. Once {new} feeds the microstepper, "
            "set that with `timesteer handover`, then resume."
        )
    progress.set_mark(connection, _MARK, {"time_ns": stamp.time_ns, "rate": rate})
    reason = f"The master changed from {old} to {new}. {advice}"
    actuation.feed(connection, stamp, Alarm(Cause.MASTER, reason, again=True))


def changed_ns(connection: Connection) -> int:
    """When the master last changed; zero if never."""
    return int((progress.mark(connection, _MARK) or {"time_ns": 0})["time_ns"])


class Change(NamedTuple):
    rate_ns_per_day: float | None  # None where the ensemble does not know both clocks
    done: bool


def waiting_change(connection: Connection, now_ns: int) -> Change | None:
    """A change of master. It outlasts a resume until a handover or a plan has set a rate for it."""
    if not (change := progress.mark(connection, _MARK)):
        return None
    since_ns, last = change["time_ns"], proposals.last_applied(connection)
    answered = change.get("done") or (last and (last.applied_ns or 0) > since_ns)
    open_ = not answered and now_ns - since_ns < _STALEST_DAYS * NS_PER_DAY
    held = holds.last_cleared_ns(connection) < since_ns
    return Change(change["rate"], bool(change.get("done"))) if held or open_ else None


def note_done(connection: Connection) -> None:
    progress.set_mark(connection, _MARK, progress.mark(connection, _MARK) | {"done": True})
