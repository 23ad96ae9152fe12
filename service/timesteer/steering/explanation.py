"""A decision in plain words and numbers."""

from timesteer.steering.control import UNATTENDED_DAYS, Plan
from timesteer.steering.decision import HORIZON_DAYS, Decision, Outlook
from timesteer.steering.estimator import ClockModel
from timesteer.steering.settings import Settings
from timesteer.steering.situation import Situation
from timesteer.units import as_fraction


def rate_text(rate_ns_per_day: float) -> str:
    return f"{rate_ns_per_day:+.3f} ns/day ({as_fraction(rate_ns_per_day):+.3e})"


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
        _model(decision.model),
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
    pull, hold = plan.course.pull_rate_ns_per_day, plan.course.hold_rate_ns_per_day
    text = (
        f"Change the rate of UTC(lab) - master by {pull - present:+.3f} ns/day, from "
        f"{rate_text(present)} to {rate_text(pull)}."
    )
    if hold != pull:
        text += f" After {plan.course.pull_days:.3g} days, set {rate_text(hold)}."
    if plan.rate_out_of_reach_ns_per_day is not None:
        return (
            f"{text} Holding the offset would take {plan.rate_out_of_reach_ns_per_day:+.3f} "
            "ns/day. The limits do not allow that yet, so more corrections must follow."
        )
    text += " That rate only holds the offset."
    if plan.slowed_by:
        text += f" The pull is slower than usual, because {plan.slowed_by}."
    return text


def _evidence(decision: Decision, situation: Situation) -> str:
    sources = [
        f"{len(source.mjd)} values of {source.name}, the newest "
        f"{situation.mjd - source.mjd[-1]:.1f} days old"
        for source in situation.references
        if source.mjd
    ]
    sentences = [f"This rests on {'; '.join(sources)}."]
    sentences += [
        f"Set aside: {value.reference} at MJD {value.mjd:g}, {value.sigmas:.0f} sigma off."
        for value in decision.set_aside
    ]
    sentences += [
        f"The master or a reference stepped shortly before MJD {mjd:g}. Find out which before "
        "you approve: a step in a reference must not be followed."
        for mjd in decision.steps_mjd
    ]
    return " ".join(sentences)


def _model(model: ClockModel) -> str:
    return (
        f"The model of UTC - master has {model.white_fm_ns:.2f} ns of noise in a day, a drift of "
        f"{model.drift_ns_per_day2:+.4f} ns/day² and an annual term of "
        f"{model.annual_ns_per_day:.2f} ns/day, which has {100 * model.annual_weight:.0f} % of "
        "the weight."
    )
