"""A change of master: the rate against the new one that leaves UTC(lab)'s own as it was."""

from sqlalchemy import Connection

from timesteer.daemon.actuation.rates import device_setting
from timesteer.daemon.config import Config
from timesteer.errors import InputError
from timesteer.instants import day_of
from timesteer.steering.explanation import rate_text
from timesteer.steering.lifecycle import State
from timesteer.store import audit, commands, ensemble, holds, progress, proposals
from timesteer.store.audit import Stamp
from timesteer.store.commands import Purpose

_MARK = "handover"  # when the master changed, and the rate that would follow it without a step
_STALEST_DAYS = 3


def note_new_master(connection: Connection, stamp: Stamp, config: Config, old: str) -> None:
    new, today = config.lab.master, day_of(stamp.time_ns)
    epochs = ensemble.epochs(connection, today - _STALEST_DAYS, today)
    members, present = epochs[-1].members if epochs else {}, commands.in_force(connection)
    reason, rate = f"The master changed from {old} to {new}.", None
    pulling = proposals.in_state(connection, State.PULLING)
    proposals.fail_running(connection, stamp, reason)
    advice = "Check the microstepper's rate, then resume."
    known = all(name in members and members[name].use != "joining" for name in (old, new))
    if present and known and not config.clock_is_steered:
        faster = members[old].rate_ns_per_day - members[new].rate_ns_per_day
        steady = pulling.course.hold_rate_ns_per_day if pulling else present.rate_ns_per_day
        rate = steady + faster
        advice = (
            f"UTC(lab) keeps its rate at {rate_text(rate)}. Once {new} feeds the microstepper, "
            "set that with `timesteer handover`, then resume."
        )
    progress.set_mark(connection, _MARK, {"time_ns": stamp.time_ns, "rate": rate})
    holds.place(connection, stamp, f"{reason} {advice}")


def changed_ns(connection: Connection) -> int:
    """When the master last changed; zero if never."""
    return int((progress.mark(connection, _MARK) or {"time_ns": 0})["time_ns"])


def hand_over(
    connection: Connection, stamp: Stamp, config: Config, rate_ns_per_day: float | None
) -> float:
    """Order the rate for the new master, by default the ensemble's. Returns it."""
    change, present = progress.mark(connection, _MARK), commands.in_force(connection)
    if not change or holds.last_cleared_ns(connection) >= change["time_ns"]:
        raise InputError("No change of master waits. Change lab.master, and restart the daemon.")
    if config.steering.mode == "observe" or config.actuator is None or present is None:
        raise InputError("The daemon has no actuator that it may write to.")
    if commands.intended(connection):
        raise InputError("An earlier setting has not reached the actuator yet.")
    rate = change["rate"] if rate_ns_per_day is None else rate_ns_per_day
    if rate is None:
        raise InputError("The ensemble does not know both clocks. Give --rate-ns-per-day.")
    if not abs(rate) <= (largest := config.settings.limits.max_rate_ns_per_day):
        raise InputError(f"{rate:g} ns/day is beyond limits.max_rate_ns_per_day, {largest:g}.")
    setting = device_setting(config.actuator, rate)
    commands.add(connection, Purpose.RESTORE, stamp.time_ns, setting, present.rate_ns_per_day)
    audit.record(
        connection, stamp, "intent", f"for {config.lab.master} as master, {rate_text(rate)}"
    )
    return float(rate)
