"""An actuator that an operator sets. Their word stands for the device's answer."""

from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.daemon.actuation.rates import Rates
from timesteer.daemon.context import Context
from timesteer.instruments import InstrumentError
from timesteer.steering.lifecycle import State
from timesteer.store import commands, holds, progress, proposals
from timesteer.store.commands import Command, Purpose

MARK = "manual"


class Declaration(NamedTuple):
    time_ns: int
    setting: float  # in fractional frequency, with the device's own sign
    command_id: int | None  # that was waiting when it was made


def declare(connection: Connection, declaration: Declaration) -> None:
    progress.set_mark(connection, MARK, list(declaration))


def request_text(setting: float) -> str:
    return f"set the device to {setting:+.6e} by hand"


def reconcile(context: Context, rates: Rates) -> bool:
    """Returns whether the record is settled, and no request waits for the operator."""
    with context.database.write() as connection:
        if (mark := progress.mark(connection, MARK)) is None:
            raise InstrumentError(
                "its setting is unknown. Give it: timesteer confirm --rate-ns-per-day RATE"
            )
        declared, command = Declaration(*mark), commands.intended(connection)
        if command is None:
            rates.compare(connection, declared.setting)
        elif declared.command_id == command.id:
            _settle(connection, rates, command, declared)
        elif _is_obsolete(context, connection, command):
            rates.give_up(connection, command, declared.setting)
        return commands.intended(connection) is None


def _settle(connection: Connection, rates: Rates, command: Command, declared: Declaration) -> None:
    """It took effect when the operator said so, and a pull lasts from then."""
    commands.redate(connection, command.id, declared.time_ns)
    if (started := proposals.in_state(connection, State.APPLYING)) and started.pull_ends_ns:
        ends_ns = started.pull_ends_ns + declared.time_ns - command.time_ns
        proposals.amend(connection, started, pull_ends_ns=ends_ns)
    rates.settle(connection, replace(command, time_ns=declared.time_ns), declared.setting)


def _is_obsolete(context: Context, connection: Connection, command: Command) -> bool:
    started = proposals.in_state(connection, State.APPLYING)
    expired = started is not None and context.time.now_ns() >= started.expires_ns
    return command.purpose != Purpose.RESTORE and (expired or bool(holds.active(connection)))
