"""What the device and the counter say of the rate, and what follows when it is wrong."""

from dataclasses import replace

from timesteer.steering.actuation import events, orders
from timesteer.steering.actuation.state import (
    Cause,
    Intent,
    Kind,
    Outcome,
    Pull,
    Purpose,
    Rate,
    Warrant,
)
from timesteer.steering.actuation.turn import Turn
from timesteer.steering.confirmation import BORNE_OUT, Verdict
from timesteer.steering.explanation import rate_text
from timesteer.steering.lifecycle import ProposalState

# A pull's rate that is typed in again may have been rounded.
_SHARE_OF_THE_RATE, _SHARE_OF_THE_PULL = 0.01, 0.02
_ADVICE = "Check actuator.sign, the channel's sign, and the cables."


def polled(turn: Turn, event: events.Polled | events.SetByHand) -> None:
    """After a crash or a dead line, this tells what became of the intent."""
    intent, rate, same = turn.state.intent, turn.state.rate, turn.state.device.same
    if rate is None:
        find(turn, event.setting)
        return
    unchanged = same(event.setting, rate.setting)
    if intent and (same(event.setting, intent.setting) or not (unchanged or intent.held)):
        _settle(turn, intent, event.setting)
        return
    if intent:
        turn.give_up("the command did not reach the actuator, or was overwritten")
    if not unchanged:
        _changed_by_others(turn, rate, event.setting)


def read_back(turn: Turn, event: events.ReadBack) -> None:
    if turn.state.intent:
        _settle(turn, turn.state.intent, event.setting)


def set_by_hand(turn: Turn, event: events.SetByHand) -> None:
    """It took effect when the operator said so, and a pull lasts from then."""
    intent = turn.state.intent
    turn.note("set_by_hand", turn.text(event.setting), intent.proposal if intent else None)
    if intent is None:
        polled(turn, event)
        return
    pull = intent.pull and replace(
        intent.pull, ends_ns=intent.pull.ends_ns + turn.now_ns - intent.time_ns
    )
    _settle(turn, replace(intent, time_ns=turn.now_ns, pull=pull), event.setting)


def judged(turn: Turn, event: events.Judged) -> None:
    rate = turn.state.rate
    if rate is None or rate.since_ns != event.since_ns or turn.state.intent:
        return
    fallback = None if event.verdict in BORNE_OUT else rate.fallback
    turn.change(rate=replace(rate, verdict=event.verdict, fallback=fallback))
    turn.order(orders.Judge(event.verdict, event.measured_ns_per_day))
    if event.detail:
        turn.note(event.verdict, event.detail, rate.proposal)
    if event.verdict == Verdict.CONTRADICTED:
        retreat(turn, f"{event.detail} {_ADVICE}", again=False)


def find(turn: Turn, setting: float, previous_ns_per_day: float = 0.0) -> None:
    device = turn.state.device
    turn.change(rate=Rate(setting, device.sign, Purpose.FOUND, turn.now_ns, previous_ns_per_day))
    turn.order(orders.Found(setting, device.rate(setting), previous_ns_per_day))
    turn.note("found", turn.text(setting))


def retreat(turn: Turn, reason: str, *, again: bool = True) -> None:
    """Hold, and set back whatever timesteer has set and cannot vouch for."""
    rate = turn.state.rate
    assert rate
    turn.fail_plans(reason, rate.proposal)
    reason += _go_back(turn, rate.setting, _last_good(turn), Warrant.FAULT)
    turn.hold(Cause.ACTUATOR, reason, again=again)


def _last_good(turn: Turn) -> float:
    """Always a resting setting: a pull that is borne out vouches only for the one that ends it."""
    rate, pull = turn.state.rate, turn.state.pull
    assert rate
    if rate.fallback is not None and not (pull and pull.kind != Kind.PLAN):
        return rate.fallback
    return turn.state.resting


def _go_back(turn: Turn, setting: float, resting: float, warrant: Warrant) -> str:
    """Returns a sentence for the hold's reason."""
    pull = turn.state.pull
    turn.remember(pull and replace(pull, resting=resting))
    if turn.state.device.same(setting, resting):
        turn.change(pull=None)
        return ""
    if pull and warrant == Warrant.FAULT:
        warrant = max(warrant, pull.warrant)
    proposal = turn.state.rate.proposal if turn.state.rate else None
    ends_ns = min(pull.ends_ns, turn.now_ns) if pull else turn.now_ns
    turn.change(pull=Pull(setting, resting, ends_ns, Kind.FAULT, proposal, warrant))
    return f" The last good rate is {turn.text(resting)}."


def _settle(turn: Turn, intent: Intent, setting: float) -> None:
    old, device = turn.state.rate, turn.state.device
    assert old
    new = Rate(
        setting, intent.sign, intent.purpose, intent.time_ns, old.ns_per_day, intent.proposal
    )
    turn.change(intent=None)
    turn.note("read_back", rate_text(new.ns_per_day), intent.proposal)
    if device.same(setting, intent.setting):
        turn.order(orders.Settle(Outcome.SET, setting, new.ns_per_day, intent.time_ns))
        _took_effect(turn, intent, old, new)
        return
    changed = not device.same(setting, old.setting)
    rate = new.ns_per_day if changed else None
    turn.order(orders.Settle(Outcome.MISMATCH, setting, rate, intent.time_ns))
    reason = f"The actuator was sent {turn.text(intent.setting)}, but reports {turn.text(setting)}."
    pull, resting = turn.state.pull, turn.state.resting
    turn.fail_plans(reason, intent.proposal)
    turn.remember(intent.pull)
    if changed:
        turn.change(rate=new)
    # A restoring rate that fails is not tried for ever. It waits for an operator.
    failed_twice = intent.purpose == Purpose.RESTORE and pull and pull.kind == Kind.FAULT
    reason += _go_back(turn, setting, resting, Warrant.PLAN if failed_twice else Warrant.FAULT)
    if failed_twice:
        turn.note("mismatch", reason, intent.proposal)
    turn.hold(Cause.ACTUATOR, reason, again=not failed_twice)


def _took_effect(turn: Turn, intent: Intent, old: Rate, new: Rate) -> None:
    ended = turn.state.pull
    if intent.purpose in (Purpose.PULL, Purpose.RESTING):
        new = replace(new, fallback=turn.state.resting if intent.starts else old.fallback)
    turn.remember(ended)
    turn.change(rate=new, pull=intent.pull and replace(intent.pull, outdated=None))
    if ended and ended.proposal:
        turn.order(_ending(ended.proposal, ended, intent))
    if intent.starts and intent.proposal:
        state = ProposalState.PULLING if intent.pull else ProposalState.COMPLETED
        ends_ns = intent.pull.ends_ns if intent.pull else intent.time_ns
        turn.order(orders.Move(intent.proposal, state, None, intent.time_ns, ends_ns))
    if intent.pull and intent.pull.outdated:
        turn.report_outdated(intent.pull.outdated)


def _ending(proposal: int, pull: Pull, intent: Intent) -> orders.Move:
    if intent.starts:
        return orders.Move(proposal, ProposalState.REPLACED, f"by proposal {intent.proposal}")
    early = pull.warrant == Warrant.OPERATOR
    return orders.Move(proposal, ProposalState.ABORTED if early else ProposalState.COMPLETED)


def _changed_by_others(turn: Turn, rate: Rate, setting: float) -> None:
    """Nothing is sent over it. What was ordered for the rate before it is void."""
    pull = turn.state.pull
    guess = "Someone changed it." if setting else "Someone changed it, or it lost power."
    reason = (
        f"The actuator is at {turn.text(setting)}, but timesteer left it at "
        f"{rate_text(rate.ns_per_day)}. {guess}"
    )
    turn.remember(pull)
    again = _pull_at(turn, setting)
    if again:
        reason += f" That is the rate of a pull, which is to end at {turn.text(again.resting)}."
    elif pull:
        reason += f" The rate that only follows the clock is {turn.text(pull.resting)}."
    if pull and pull.warrant > Warrant.PLAN:
        reason += " It was about to be set, and no longer is."
    turn.fail_plans(reason)
    turn.change(pull=again and replace(again, setting=setting, warrant=Warrant.PLAN))
    # The operator who entered an interrupted pull again may have resumed before this was seen.
    mended = again and again.ends_ns > turn.now_ns and rate.purpose == Purpose.FOUND and not pull
    if mended and not turn.state.holds:
        turn.note("note", reason)
    else:
        turn.hold(Cause.ACTUATOR, reason)
    find(turn, setting, rate.ns_per_day)


def _pull_at(turn: Turn, setting: float) -> Pull | None:
    """The remembered pull that this is, unless it is nearer to one of their resting rates."""
    pulls, same = turn.state.former_pulls, turn.state.device.same
    if not (pull := min(pulls, key=lambda each: abs(each.setting - setting), default=None)):
        return None
    size, off = abs(pull.setting - pull.resting), abs(setting - pull.setting)
    rounding = _SHARE_OF_THE_RATE * abs(pull.setting) + _SHARE_OF_THE_PULL * size
    rests = any(abs(setting - each.resting) <= off for each in pulls) or same(setting, pull.resting)
    return (
        pull
        if (off < min(rounding, size / 4) or same(setting, pull.setting)) and not rests
        else None
    )
