"""The state of actuation in a database of schema 0005 or older, which kept only the records."""

from dataclasses import replace

from sqlalchemy import Connection

from timesteer.steering.actuation.state import (
    Cause,
    Device,
    Intent,
    Kind,
    Pull,
    Purpose,
    Rate,
    State,
    Warrant,
)
from timesteer.steering.confirmation import BORNE_OUT
from timesteer.steering.lifecycle import ProposalState
from timesteer.store import audit, commands, holds, progress, proposals, time_steps
from timesteer.store.commands import Command, Setting

_SETTINGS_SEARCHED = 20


def inferred_state(connection: Connection) -> State:
    settings = commands.newest(connection, _SETTINGS_SEARCHED)
    configured = progress.configuration(connection)
    sign = _sign(settings[0]) if settings and settings[0].read_back else None
    device = Device(sign or configured.get("actuator.sign") or 1)
    # The records do not tell whether a hold of the daemon's doubts the actuator.
    causes = (
        Cause.ACTUATOR if each.actor == audit.DAEMON else Cause.OPERATOR
        for each in holds.active(connection)
    )
    state = State(
        device, holds=tuple(dict.fromkeys(causes)), step=time_steps.unfinished(connection)
    )
    if not settings:
        return state
    present, pull = settings[0], _running_pull(connection, device, settings)
    rate = Rate(
        *(present.read_back, device.sign, present.purpose, present.time_ns),
        *(present.previous_rate_ns_per_day, present.proposal_id, present.verdict),
        fallback=_fallback(settings),
    )
    planned = (_planned(connection, each) for each in settings[:3] if each.purpose == Purpose.PULL)
    state = replace(state, rate=rate, pull=pull, former_pulls=tuple(filter(None, planned)))
    command = commands.intended(connection)
    return _with_intent(connection, state, present, command) if command else state


def _sign(setting: Setting) -> int:
    return 1 if setting.read_back * setting.rate_ns_per_day >= 0 else -1


def _planned(connection: Connection, command: Command) -> Pull | None:
    """The pull that this command starts."""
    if not (command.proposal_id and (plan := proposals.get(connection, command.proposal_id))):
        return None
    course = plan.course
    device = Device(1 if command.setting * course.pull_rate_ns_per_day >= 0 else -1)
    if not command.setting:
        device = Device(progress.configuration(connection).get("actuator.sign", 1))
    resting = device.setting(course.hold_rate_ns_per_day)
    return Pull(command.setting, resting, plan.pull_ends_ns or command.time_ns, proposal=plan.id)


def _running_pull(connection: Connection, device: Device, settings: list[Setting]) -> Pull | None:
    """Also one that was restored, or found again, and then taken for a resting rate."""
    present = settings[0]
    if present.purpose == Purpose.TRIAL:
        before = next((each for each in settings if each.purpose != Purpose.TRIAL), present)
        return Pull(
            present.read_back, before.read_back, present.time_ns, Kind.TRIAL, None, Warrant.FAULT
        )
    last = next((each for each in settings if each.purpose == Purpose.PULL), None)
    if (
        last
        and present.purpose != Purpose.RESTING
        and device.same(present.read_back, last.read_back)
    ):
        return _planned(connection, last)
    return None


def _fallback(settings: list[Setting]) -> float | None:
    present = settings[0]
    if present.purpose not in (Purpose.PULL, Purpose.RESTING):
        return None
    own = [each for each in settings if each.proposal_id == present.proposal_id]
    if any(each.verdict in BORNE_OUT for each in own):
        return None
    resting = (
        s for s in settings if s not in own and s.purpose not in (Purpose.PULL, Purpose.TRIAL)
    )
    return next((each.read_back for each in resting), None)


def _with_intent(connection: Connection, state: State, present: Setting, command: Command) -> State:
    intent = Intent(
        *(command.setting, state.device.sign, command.purpose, command.time_ns),
        proposal=command.proposal_id,
        held=bool(state.holds) or holds.last_cleared_ns(connection) > command.time_ns,
    )
    if command.purpose == Purpose.TRIAL:
        trial = Pull(
            command.setting, state.resting, command.time_ns, Kind.TRIAL, None, Warrant.FAULT
        )
        return replace(state, intent=replace(intent, starts=True, pull=trial))
    if command.purpose == Purpose.RESTORE:
        ends = Pull(
            present.read_back, command.setting, command.time_ns, Kind.FAULT, None, Warrant.FAULT
        )
        return replace(state, pull=ends, intent=intent)
    if started := proposals.in_state(connection, ProposalState.APPLYING):
        pull = _planned(connection, command) if command.purpose == Purpose.PULL else None
        intent = replace(intent, starts=True, pull=pull, lapses_ns=started.expires_ns)
    return replace(state, intent=intent)
