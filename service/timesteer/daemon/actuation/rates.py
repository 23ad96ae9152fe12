"""Setting a rate so that a crash at any point leaves the record and the device reconcilable.

Commit the intent, send the absolute value, read it back, compare, commit the result.
"""

from collections.abc import Callable

from sqlalchemy import Connection

from timesteer.daemon.context import Context
from timesteer.daemon.sections.instruments import ActuatorSection
from timesteer.instruments.contracts import Actuator
from timesteer.steering.confirmation import Verdict
from timesteer.steering.explanation import rate_text
from timesteer.steering.lifecycle import State
from timesteer.store import audit, commands, holds, proposals
from timesteer.store.commands import Command, Outcome, Purpose
from timesteer.units import as_fraction, as_ns_per_day

_SHARE_OF_A_STEP_TOLERATED = 0.45


def device_setting(section: ActuatorSection, rate_ns_per_day: float) -> float:
    step = section.steering.resolution
    return round(section.sign * as_fraction(rate_ns_per_day) / step) * step


class Rates:
    def __init__(
        self, context: Context, section: ActuatorSection, describe: Callable[[float], str] = str
    ) -> None:
        """`describe` words a command until a device does."""
        self._context, self._section, self._describe = context, section, describe
        of_step = _SHARE_OF_A_STEP_TOLERATED * as_ns_per_day(section.steering.resolution)
        self._tolerance_ns_per_day = max(section.read_back_tolerance_ns_per_day, of_step)

    def reconcile(self, device: Actuator) -> None:
        """Ask the device, and bring the record into agreement with it."""
        reported, self._describe = device.frequency_offset(), device.command_for
        with self._context.database.write() as connection:
            command = commands.intended(connection)
            if command is None:
                self.compare(connection, reported)
            elif self._same(reported, command.setting) or not self._unchanged(connection, reported):
                self.settle(connection, command, reported)
            elif command.purpose != Purpose.RESTORE:
                self.give_up(connection, command, reported)
            if command is None or command.purpose == Purpose.TRIAL:
                self._end_trial(connection)
        self.send_intended(device)  # only a restoring command can be left

    def intend(
        self, connection: Connection, purpose: Purpose, rate: float, proposal_id: int | None
    ) -> None:
        """Record a command, which `send_intended` sends once this transaction is committed."""
        stamp, present = self._context.stamp(), commands.in_force(connection)
        assert present, "reconcile comes first"
        setting = device_setting(self._section, rate)
        previous = present.rate_ns_per_day
        commands.add(connection, purpose, stamp.time_ns, setting, previous, proposal_id)
        detail = f"{self._describe(setting)}, for the {purpose} rate {rate_text(rate)}"
        audit.record(connection, stamp, "intent", detail, proposal_id)

    def send_intended(self, device: Actuator) -> None:
        """A command that is read back wrongly leaves one more: the one that restores."""
        while True:
            with self._context.database.read() as connection:
                command = commands.intended(connection)
            if command is None:
                return
            self._context.database.check_lead()
            reported = device.set_frequency_offset(command.setting)
            with self._context.database.write() as connection:
                if command.purpose == Purpose.RESTORE:  # it may have waited for the daemon
                    commands.redate(connection, command.id, self._context.time.now_ns())
                self.settle(connection, command, reported)

    def fail(self, connection: Connection, command: Command, reason: str) -> None:
        """End the plan and hold. What timesteer itself has set wrongly, it sets back."""
        proposals.fail_running(connection, self._context.stamp(), reason, command.proposal_id)
        good, present = commands.last_good(connection), commands.in_force(connection)
        ours = command.purpose in (Purpose.PULL, Purpose.HOLD)
        if ours and good and present and not self._same(good.read_back, present.read_back):
            self.intend(
                connection, Purpose.RESTORE, self._rate(good.read_back), command.proposal_id
            )
            reason += f" The last good rate, {rate_text(good.rate_ns_per_day)}, is being restored."
        holds.place(connection, self._context.stamp(), reason)

    def _end_trial(self, connection: Connection) -> None:
        present = commands.in_force(connection)
        if (
            present
            and present.purpose == Purpose.TRIAL
            and (before := commands.before_trials(connection))
        ):
            self.intend(connection, Purpose.RESTORE, self._rate(before.read_back), None)

    def _rate(self, setting: float) -> float:
        return self._section.sign * as_ns_per_day(setting) + 0.0  # never -0.0

    def _same(self, one: float, other: float) -> bool:
        return abs(as_ns_per_day(one - other)) <= self._tolerance_ns_per_day

    def _unchanged(self, connection: Connection, reported: float) -> bool:
        present = commands.in_force(connection)
        return present is not None and self._same(reported, present.read_back)

    def compare(self, connection: Connection, reported: float) -> None:
        present, stamp = commands.in_force(connection), self._context.stamp()
        if present and self._same(reported, present.read_back):
            sign_changed = present.rate_ns_per_day != self._rate(present.read_back)
            # After a contradiction and a resume, the counter must bear the rate out afresh.
            doubted = present.verdict == Verdict.CONTRADICTED and not holds.active(connection)
            if not (sign_changed or doubted):
                return
        elif present:
            reason = (
                f"The actuator is at {rate_text(self._rate(reported))}, but timesteer left it "
                f"at {rate_text(present.rate_ns_per_day)}. "
            ) + ("Someone changed it." if reported else "Someone changed it, or it lost power.")
            proposals.fail_running(connection, stamp, reason)
            holds.place(connection, stamp, reason)
        # With 0 as the previous rate, the counter's check of this one is a check of the sign.
        number = commands.add(connection, Purpose.FOUND, stamp.time_ns, reported, 0.0)
        commands.settle(connection, number, Outcome.SET, reported, self._rate(reported))
        audit.record(connection, stamp, "found", rate_text(self._rate(reported)))

    def give_up(self, connection: Connection, command: Command, reported: float) -> None:
        """The command never took effect. It is not sent blindly: its grounds may have gone."""
        stamp = self._context.stamp()
        commands.settle(connection, command.id, Outcome.UNSENT, reported, None)
        detail = "the command did not reach the actuator"
        audit.record(connection, stamp, "unsent", detail, command.proposal_id)
        if proposal := proposals.in_state(connection, State.APPLYING):
            proposals.move(connection, stamp, proposal, State.WITHDRAWN, detail)

    def settle(self, connection: Connection, command: Command, reported: float) -> None:
        stamp, rate = self._context.stamp(), self._rate(reported)
        audit.record(connection, stamp, "read_back", rate_text(rate), command.proposal_id)
        if not self._same(reported, command.setting):
            changed = not self._unchanged(connection, reported)
            commands.settle(
                connection, command.id, Outcome.MISMATCH, reported, rate if changed else None
            )
            wanted = rate_text(self._rate(command.setting))
            reason = f"The actuator was sent {wanted}, but reports {rate_text(rate)}."
            self.fail(connection, command, reason)
            return
        commands.settle(connection, command.id, Outcome.SET, reported, rate)
        if command.purpose in (Purpose.RESTORE, Purpose.TRIAL):
            return
        started = proposals.in_state(connection, State.APPLYING)
        if pulling := proposals.in_state(connection, State.PULLING):
            if started:
                proposals.move(
                    connection, stamp, pulling, State.REPLACED, f"by proposal {started.id}"
                )
            else:
                proposals.move(connection, stamp, pulling, State.COMPLETED)
        if started:
            state = State.PULLING if command.purpose == Purpose.PULL else State.COMPLETED
            proposals.move(connection, stamp, started, state, applied_ns=command.time_ns)
