"""The state of the actuation machine, and the records that its orders make."""

from functools import lru_cache

from pydantic import TypeAdapter
from sqlalchemy import Connection, select

from timesteer.errors import InputError
from timesteer.steering.actuation import orders
from timesteer.steering.actuation.events import Event
from timesteer.steering.actuation.machine import advance
from timesteer.steering.actuation.state import Outcome, Purpose, State
from timesteer.steering.actuation.turn import RefusedError
from timesteer.steering.lifecycle import may_become
from timesteer.store import audit, commands, decisions, holds, proposals, time_steps
from timesteer.store.audit import Stamp
from timesteer.store.database import upsert
from timesteer.store.inferred_state import inferred_state
from timesteer.store.tables import actuation as table

_STATE, _STORED = TypeAdapter(State), select(table.c.state)


@lru_cache(maxsize=1)
def _parsed(text: str) -> State:
    return _STATE.validate_json(text)


def state(connection: Connection) -> State:
    text = connection.scalar(_STORED)
    return inferred_state(connection) if text is None else _parsed(text)


def try_out(old: State, now_ns: int, event: Event) -> tuple[State, list[orders.Order]]:
    """It records nothing. What the machine refuses is bad input."""
    try:
        return advance(old, now_ns, event)
    except RefusedError as error:
        raise InputError(str(error)) from None


def feed(connection: Connection, stamp: Stamp, event: Event) -> list[orders.Order]:
    """Advance the machine, and record all that it orders. Sending is left to the caller."""
    old = state(connection)
    new, given = try_out(old, stamp.time_ns, event)
    if new != old:
        upsert(connection, table, [{"name": "actuator", "state": _STATE.dump_json(new).decode()}])
    for order in given:
        _record(connection, stamp, order)
    return given


def _record(connection: Connection, stamp: Stamp, order: orders.Order) -> None:
    match order:
        case orders.SendRate(intent, _, previous):
            commands.add(
                connection,
                intent.purpose,
                intent.time_ns,
                intent.setting,
                previous,
                intent.proposal,
            )
        case orders.Settle(outcome, read_back, rate, time_ns):
            commands.settle(connection, outcome, read_back, rate, time_ns)
        case orders.Found(setting, rate, previous):
            commands.add(connection, Purpose.FOUND, stamp.time_ns, setting, previous)
            commands.settle(connection, Outcome.SET, setting, rate, stamp.time_ns)
        case orders.Judge(verdict, measured):
            commands.judge(connection, verdict, measured)
        case orders.RecordStep(step):
            time_steps.record(connection, step)
        case orders.Move():
            _move(connection, stamp, order)
        case orders.Delay(number, why):
            proposals.delay(connection, stamp, number, why)
        case orders.Withdraw(why):
            proposals.withdraw_open(connection, stamp, why)
        case orders.DecideAgain():
            decisions.void(connection)
        case orders.PlaceHold(reason):
            holds.place(connection, stamp, reason)
        case orders.ClearHolds(reason):
            holds.clear(connection, stamp, reason)
        case orders.Note(kind, detail, proposal):
            audit.record(connection, stamp, kind, detail, proposal)


def _move(connection: Connection, stamp: Stamp, order: orders.Move) -> None:
    proposal = proposals.get(connection, order.proposal)
    if proposal and may_become(proposal.state, order.state):
        times = {"applied_ns": order.applied_ns, "pull_ends_ns": order.pull_ends_ns}
        known = {name: time_ns for name, time_ns in times.items() if time_ns is not None}
        proposals.move(connection, stamp, proposal, order.state, order.note, **known)
