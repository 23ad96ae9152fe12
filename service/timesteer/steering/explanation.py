"""A decision in plain words and numbers."""

from timesteer.steering.control import UNATTENDED_DAYS, Plan
from timesteer.steering.decision import HORIZON_DAYS, Decision, Outlook
from timesteer.steering.estimate import ClockModel
from timesteer.steering.screening import Step
from timesteer.steering.settings import Settings
from timesteer.steering.situation import Situation
from timesteer.units import as_fraction


def rate_text(rate_ns_per_day: float) -> str:
    return f"{rate_ns_per_day:+.3f} ns/day ({as_fraction(rate_ns_per_day):+.3e})"


def request_text(setting: float) -> str:
    return f"set the device to {setting:+.6e} by hand"


def offset_text(offset_ns: float, half_width_ns: float) -> str:
    return f"{offset_ns:+.1f} ± {half_width_ns:.1f} ns"


def explain(decision: Decision, situation: Situation, settings: Settings) -> list[str]:
    """Paragraphs for the operator: why, what, with which effect, and on which evidence."""
    without = decision.without
    effects = [
        f"In {days} days the offset would be {without.offset_ns[days]:+.1f} ns without this "
        f"correction and {decision.offset_with_plan_ns[days]:+.1f} ns with it, "
        f"each ± {without.half_width_ns[days]:.1f} ns."
        for days in (UNATTENDED_DAYS, HORIZON_DAYS)
    ]
    return [
        _why(without, settings),
        _what(decision.plan, situation.rate_ns_per_day),
        " ".join(effects),
        _evidence(decision, situation),
        f"The model in use: {model_text(decision.model)}.",
    ]


def _why(without: Outlook, settings: Settings) -> str:
    offset_ns, half_width_ns = without.offset_ns[0], without.half_width_ns[0]
    side = "late" if offset_ns > 0 else "early"
    if abs(offset_ns) < half_width_ns:
        side = f"more likely {side} than not"
    beyond = (day for day, ns in enumerate(without.offset_ns) if abs(ns) > settings.bound_ns)
    day, bound = next(beyond, None), f"the bound of {settings.bound_ns:g} ns"
    fate = f"stay within {bound} for {HORIZON_DAYS} days"
    if day is not None:
        fate = f"pass {bound} within {day} days" if day else f"be beyond {bound}"
    return (
        f"UTC - UTC(lab) is {offset_text(offset_ns, half_width_ns)} (95 %), so UTC(lab) is {side}. "
        f"Left alone, the offset would move by {without.offset_ns[1] - offset_ns:+.2f} ns in the "
        f"next day, and {fate}."
    )


def _what(plan: Plan, present: float) -> str:
    pull, resting = plan.course.pull_rate_ns_per_day, plan.course.hold_rate_ns_per_day
    text = (
        f"Change the rate of UTC(lab) - master by {pull - present:+.3f} ns/day, from "
        f"{rate_text(present)} to {rate_text(pull)}."
    )
    if resting != pull:
        days = plan.course.pull_days
        count, unit = (days, "day") if days >= 1 else (24 * days, "hour")
        text += f" After {count:.3g} {unit}{'s' * (count != 1)}, set {rate_text(resting)}."
    if plan.rate_out_of_reach_ns_per_day is not None:
        return (
            f"{text} Following the clock would take {plan.rate_out_of_reach_ns_per_day:+.3f} "
            "ns/day. The limits do not allow that yet, so more corrections must follow."
        )
    text += " That resting rate only follows the clock."
    if plan.by_operator:
        text += " An operator chose this pull, in place of the control law's."
    if plan.slowed_by:
        text += f" The pull is slower than usual, because {plan.slowed_by}."
    return text


def _evidence(decision: Decision, situation: Situation) -> str:
    dated = [
        (s.name, "values" if s.sigma_ns is None else "points", s.mjd) for s in situation.references
    ]
    dated += [(each.name, "runs", each.end_mjd) for each in situation.standards]
    sources = [
        f"{len(mjd)} {what} of {name}, the newest {situation.mjd - mjd[-1]:.1f} days old"
        for name, what, mjd in dated
        if mjd
    ]
    sentences = [f"This rests on {'; '.join(sources)}."]
    sentences += [
        f"Set aside: {value.reference} at MJD {value.mjd:.7g}, {value.sigmas:.0f} sigma off."
        for value in decision.set_aside
    ] or ["No recent value was set aside."]
    sentences += map(step_text, decision.steps)
    days = days_to_bound_text(decision.without.days_to_bound)
    sentences.append(f"With no further value, steering could keep the bound for {days}.")
    return " ".join(sentences)


def days_to_bound_text(days_to_bound: float | None) -> str:
    return "over a year" if days_to_bound is None else f"{days_to_bound:.0f} days"


def step_text(step: Step) -> str:
    what = "more noise" if step.kind == "noisier" else f"a {step.kind}"
    cause = {
        "reference": "The other evidence outvotes it, so its bias was learned afresh.",
        "clock": "Another source shows it too, so it is the clock's.",
        "unknown": "Nothing tells whether the clock or the reference is at fault.",
    }
    return (
        f"{step.reference} shows {what} from MJD {step.mjd:g}, {step.size_ns:+.1f} ns off the "
        f"forecast. {cause[step.culprit]}"
    )


def model_text(model: ClockModel) -> str:
    terms = [
        f"{term.name} term {term.size:+.3g} {term.unit}"
        + (f", {term.delay_days} days late" if term.delay_days else "")
        for term in model.terms
    ]
    return (
        f"UTC - {'ensemble' if model.of_ensemble else 'master'} with "
        f"{model.white_fm_ns:.2f} ns of noise in a day; "
        + ("; ".join(terms) or "no drift, seasonal or room term stands out")
    )
