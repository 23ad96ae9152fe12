"""Proposals, events and past forecasts as rows of text, for pages, reports and commands."""

from collections.abc import Sequence

from timesteer.instants import date_text, instant_text
from timesteer.laboratory.context import Context
from timesteer.laboratory.outcomes import Outcome
from timesteer.reports.report import Table
from timesteer.steering.decision import Decision
from timesteer.steering.situation import Course
from timesteer.store.audit import Event
from timesteer.store.exclusions import Exclusion
from timesteer.store.history import ClockStep
from timesteer.store.proposals import Proposal
from timesteer.units import as_fraction

FAULTS = (
    "clock_fault",
    "clock_type",
    "reference_step",
    "reference_drift",
    "clock_step",
    "jumped",
    "stuck",
    "cable_delay",
)
_FORECAST_DAYS = (0, 1, 2, 7, 14, 30)
_LONGEST_DETAIL = 400


def proposals_table(proposals: Sequence[Proposal]) -> Table:
    rows = [
        (
            str(proposal.id),
            instant_text(proposal.created_ns),
            proposal.state,
            f"{proposal.previous_rate_ns_per_day:+.3f}",
            f"{proposal.course.pull_rate_ns_per_day:+.3f}",
            f"{proposal.course.hold_rate_ns_per_day:+.3f}",
        )
        for proposal in proposals
    ]
    columns = ("Proposal", "Made", "State", "From, ns/day", "Pull, ns/day", "Resting, ns/day")
    return Table("Proposals", columns, rows)


def proposal_times(proposal: Proposal) -> list[tuple[str, str]]:
    times = [("Made", proposal.created_ns), ("Applied", proposal.applied_ns)]
    if not proposal.applied_ns:
        times += [("Applies itself", proposal.automatic_ns), ("Expires", proposal.expires_ns)]
    return [(name, instant_text(time_ns)) for name, time_ns in times if time_ns]


def plan_table(context: Context, previous_ns_per_day: float, course: Course) -> Table:
    def command(rate: float) -> str:
        section, words = context.config.actuator, context.command_for
        return words(section.device.setting(rate)) if section and words else "no actuator in use"

    pull, resting = course.pull_rate_ns_per_day, course.hold_rate_ns_per_day
    days = f"{course.pull_days:.3g} day{'s' * (course.pull_days != 1)}"
    steps = [("Present", previous_ns_per_day, ""), (f"Proposed, for {days}", pull, command(pull))]
    steps.append(("Then, resting", resting, command(resting)))
    rows = [
        (name, f"{rate:+.3f} ns/day", f"{as_fraction(rate):+.4e}", sent)
        for name, rate, sent in steps
    ]
    return Table("Rate of UTC(lab) - master", ("When", "Rate", "Fraction", "Command"), rows)


def decision_tables(decision: Decision) -> list[Table]:
    without, with_plan = decision.without, decision.offset_with_plan_ns
    return [
        Table(
            "Forecast of UTC - UTC(lab)",
            ("Days ahead", "Without it", "With it", "TIE, 1 sigma", "95 % interval"),
            [
                (
                    str(day),
                    f"{without.offset_ns[day]:+.1f} ns",
                    f"{with_plan[day]:+.1f} ns",
                    f"{without.sigma_ns[day]:.1f} ns",
                    f"± {without.half_width_ns[day]:.1f} ns",
                )
                for day in _FORECAST_DAYS
            ],
        ),
        Table(
            "Guards",
            ("Guard", "Result", "Detail"),
            [(g.name, "passed" if g.passed else "FAILED", g.detail) for g in decision.guards],
        ),
    ]


def events_table(events: Sequence[Event], title: str = "Events", *, whole: bool = False) -> Table:
    def detail(text: str) -> str:
        if whole or len(text) <= _LONGEST_DETAIL:
            return text
        return f"{text[:_LONGEST_DETAIL]}… (whole in the CSV)"

    rows = [
        (instant_text(e.time_ns), e.actor, e.kind, str(e.proposal_id or ""), detail(e.detail))
        for e in events
    ]
    return Table(title, ("When", "Who", "What", "Proposal", "Detail"), rows)


def outcomes_table(outcomes: Sequence[Outcome]) -> Table:
    rows = [
        (
            *(date_text(each.issued_mjd), date_text(each.target_mjd), each.reference),
            *(f"{each.miss_ns:+.1f} ns", f"± {each.half_width_ns:.1f} ns"),
            "held" if each.held else "MISSED",
        )
        for each in outcomes
    ]
    held = f": {sum(each.held for each in outcomes)} of {len(rows)} held" * bool(rows)
    columns = ("Made", "For", "Measured by", "Off by", "95 % interval", "Result")
    return Table(f"How the forecasts turned out{held}", columns, rows)


def exclusions_table(exclusions: Sequence[Exclusion]) -> Table:
    rows = [
        (str(e.id), e.source, instant_text(e.start_ns), instant_text(e.end_ns)) for e in exclusions
    ]
    return Table("Spans marked as bad", ("Exclusion", "Source", "From", "To"), rows)


def clock_steps_table(steps: Sequence[ClockStep]) -> Table:
    rows = [
        (
            s.clock,
            instant_text(s.time_ns),
            f"{s.step_ns:+g} ns",
            f"{s.rate_step_ns_per_day:+g} ns/day",
        )
        for s in steps
    ]
    return Table("Declared steps", ("Clock", "When", "In time", "In rate"), rows)
