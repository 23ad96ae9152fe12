"""Starting plans and trials, and ending their pulls."""

from dataclasses import replace

from timesteer.steering.actuation import answers, events, orders
from timesteer.steering.actuation.state import Cause, Intent, Kind, Pull, Purpose, State, Warrant
from timesteer.steering.actuation.turn import RefusedError, Turn
from timesteer.steering.confirmation import Verdict
from timesteer.steering.lifecycle import ProposalState
from timesteer.units import NS_PER_DAY


def approved(turn: Turn, plan: events.Approved) -> None:
    state, device = turn.state, turn.state.device
    if plan.revised:
        data_changed(turn, events.DataChanged(plan.revised))
        return
    if state.holds or state.intent or state.rate is None:
        return
    objections = [plan.objection] if plan.objection else []
    if not state.rate.trusted or (state.pull and state.pull.kind != Kind.PLAN):
        objections.append("confirmation: the counter is still checking the present rate")
    if objections:
        turn.order(orders.Delay(plan.proposal, "; ".join(objections)))
        return
    resting, ends_ns = device.setting(plan.resting_ns_per_day), round(plan.pull_days * NS_PER_DAY)
    intent = Intent(resting, device.sign, Purpose.RESTING, turn.now_ns, plan.proposal, starts=True)
    if plan.pull_days:
        setting = device.setting(plan.pull_ns_per_day)
        pull = Pull(setting, resting, turn.now_ns + ends_ns, proposal=plan.proposal)
        intent = replace(intent, setting=setting, purpose=Purpose.PULL, pull=pull)
    turn.order(orders.Move(plan.proposal, ProposalState.APPLYING))
    turn.send(replace(intent, lapses_ns=plan.expires_ns))


def data_changed(turn: Turn, event: events.DataChanged) -> None:
    turn.order(orders.Withdraw(event.how))
    turn.order(orders.DecideAgain())
    turn.report_outdated(event.how)
    intent = turn.state.intent
    if intent and intent.starts and turn.state.device.by_hand:
        turn.give_up(event.how)
    elif intent and intent.pull:
        turn.change(intent=replace(intent, pull=replace(intent.pull, outdated=event.how)))


def tick(turn: Turn, event: events.Tick) -> None:
    """No guard stands before the end of a pull: it was approved with the plan."""
    turn.change(date_fault=event.date_fault)
    intent = turn.state.intent
    if intent and turn.state.device.by_hand and turn.now_ns >= (intent.lapses_ns or 2**63):
        turn.give_up("nobody set the device before the proposal expired")
    if not event.reachable or turn.state.intent:
        return
    _look_afresh(turn)
    state, pull = turn.state, turn.state.pull
    if pull is None or state.rate is None or state.pull_is_held:
        return
    # A date before the pull's start has been set back, and will never tell its end.
    on_time = not event.date_fault and not state.rate.since_ns <= turn.now_ns < pull.ends_ns
    if on_time or pull.kind != Kind.PLAN or pull.warrant > Warrant.PLAN:
        purpose = Purpose.RESTING if pull.kind == Kind.PLAN else Purpose.RESTORE
        turn.send(Intent(pull.resting, state.device.sign, purpose, turn.now_ns, pull.proposal))


def _look_afresh(turn: Turn) -> None:
    """After a new sign, or a resume that follows a contradiction, the counter must judge anew."""
    state, rate = turn.state, turn.state.rate
    if rate is None:
        return
    new_sign = rate.sign != state.device.sign
    if new_sign and state.pull:
        answers.retreat(turn, "actuator.sign was changed during a pull.")
    if new_sign or (rate.verdict == Verdict.CONTRADICTED and not state.holds):
        answers.find(turn, rate.setting)


def abort(turn: Turn, event: events.Abort) -> None:
    """Also the pull that an unanswered intent may have started."""
    if not (meant := turn.state.newest_pull):
        raise RefusedError("No pull is running.")
    turn.note("abort", event.reason, meant.proposal)
    turn.order(orders.Withdraw("a pull was aborted"))
    _end_now(turn)


def _end_now(turn: Turn) -> None:
    def ordered(pull: Pull) -> Pull:
        return replace(pull, ends_ns=min(pull.ends_ns, turn.now_ns), warrant=Warrant.OPERATOR)

    intent, pull = turn.state.intent, turn.state.pull
    turn.change(pull=pull and ordered(pull))
    if intent and intent.starts and turn.state.device.by_hand:
        turn.give_up("it was aborted before the device was set")
    elif intent and intent.pull:
        turn.change(intent=replace(intent, pull=ordered(intent.pull)))


def handover(turn: Turn, event: events.Handover) -> None:
    state = turn.state
    if state.rate is None:
        raise RefusedError("The actuator has not told its rate yet. Start the daemon.")
    if state.intent:
        raise RefusedError("An earlier setting has not reached the actuator yet.")
    resting = state.device.setting(event.rate_ns_per_day)
    running = state.pull or Pull(state.rate.setting, resting, turn.now_ns)
    pull = replace(running, resting=resting, kind=Kind.HANDOVER)
    turn.remember(state.pull)
    former = tuple(replace(each, resting=resting) for each in turn.state.former_pulls)
    turn.change(pull=pull, former_pulls=former)
    _end_now(turn)
    turn.note("handover", f"for {event.master} as master, {turn.text(resting)}")
    turn.order(orders.Withdraw("the rate was handed over to a new master"))
    turn.order(orders.DecideAgain())


def trial_leg(turn: Turn, event: events.TrialLeg) -> None:
    """A trial is a pull that any `Tick` ends. So a daemon that finds one, ends it."""
    state, device = turn.state, turn.state.device
    if Cause.OPERATOR in state.holds:
        raise RefusedError("An operator has put steering on hold. Resume first.")
    if event.first and (state.pull or state.intent or state.step):
        raise RefusedError("A pull or a step is running. See `timesteer status`.")
    if state.rate is None or not (event.first or trial_goes_on(turn.state)):
        raise RefusedError("The trial was interrupted. See `timesteer events`.")
    setting = device.setting(device.rate(state.resting) + event.offset_ns_per_day)
    pull = Pull(setting, state.resting, event.ends_ns, Kind.TRIAL, warrant=Warrant.FAULT)
    turn.order(orders.Withdraw("the actuator is being commissioned"))
    turn.send(Intent(setting, device.sign, Purpose.TRIAL, turn.now_ns, starts=True, pull=pull))


def trial_goes_on(state: State) -> bool:
    """No hold, abort, fault or hand at the front panel has come between."""
    pull = state.pull
    running = pull is not None and (pull.kind, pull.warrant) == (Kind.TRIAL, Warrant.FAULT)
    return running and not (state.intent or state.pull_is_held)


def trial_over(turn: Turn, _: events.TrialOver) -> None:
    """A hold that came during the trial ends it early. It must not keep it running."""
    state = turn.state
    pulls = state.pull, state.intent and state.intent.pull
    if Cause.OPERATOR in state.holds and any(each and each.kind == Kind.TRIAL for each in pulls):
        _end_now(turn)
