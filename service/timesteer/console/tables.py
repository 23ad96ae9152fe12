"""The status as rows of text, which the page and the command line both show."""

from collections.abc import Sequence

from timesteer.console.clock_tables import clock_tables
from timesteer.console.report import Table
from timesteer.daemon.status import SeriesStatus, Status
from timesteer.instants import instant_text, mjd_of
from timesteer.metrology.averages import WINDOW_DAYS
from timesteer.steering.decision import Decision
from timesteer.steering.explanation import holdover_text, model_text, offset_text, rate_text
from timesteer.store.audit import Event
from timesteer.store.progress import Activity
from timesteer.store.proposals import Proposal
from timesteer.store.readings import Quantity
from timesteer.units import NS_PER_SECOND

_FORECAST_DAYS = (0, 1, 2, 7, 14, 30)
_LONGEST_DETAIL = 300
_QUANTITIES = {
    Quantity.OFFSET: ("UTC(lab) - {}", "ns"),
    Quantity.TEMPERATURE: ("{}, temperature", "°C"),
    Quantity.ABSOLUTE_HUMIDITY: ("{}, humidity", "g/m³"),
    Quantity.ELECTRON_MULTIPLIER: ("{}, electron multiplier", "V"),
    Quantity.SIGNAL_GAIN: ("{}, signal gain", "%"),
    Quantity.ION_PUMP: ("{}, ion pump", "µA"),
    Quantity.OSCILLATOR_CONTROL: ("{}, oscillator control", "%"),
    Quantity.CLOCK_TEMPERATURE: ("{}, inside", "°C"),
}


def age_text(time_ns: int | None, now_ns: int) -> str:
    if time_ns is None:
        return "never"
    seconds = max(0.0, (now_ns - time_ns) / NS_PER_SECOND)
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit} ago"
    return f"{seconds:.0f} s ago"


def summary(status: Status) -> list[tuple[str, str]]:
    config, offset, ahead, rate = status.config, "unknown", "unknown", "unknown"
    if status.forecast:
        outlook = status.forecast.outlook
        offset, ahead = (
            f"{offset_text(outlook.offset_ns[day], outlook.half_width_ns[day])} (95 %)"
            for day in (0, 7)
        )
    if status.rate_ns_per_day is not None:
        rate = f"{rate_text(status.rate_ns_per_day)}, {status.rate_verdict}"
    rows = [
        (f"UTC - UTC({config.lab.code})", offset),
        ("In 7 days", ahead),
        ("Bound", f"±{config.steering.bound_ns:g} ns"),
        (f"Rate against {config.lab.master}", rate),
        ("Mode", config.steering.mode + (", on hold" if status.holds else "")),
    ]
    if status.forecast:
        holdover = holdover_text(status.forecast.outlook.days_to_bound)
        rows.append(("Without references", f"within the bound for {holdover}"))
        rows.append(("Model", model_text(status.forecast.model)))
    if (plan := status.pulling) and plan.pull_ends_ns:
        then = rate_text(plan.course.hold_rate_ns_per_day)
        rows.append(
            (f"Proposal {plan.id}", f"pulls until {instant_text(plan.pull_ends_ns)}, then {then}")
        )
    return rows


def status_tables(status: Status) -> list[Table]:
    return [
        Table(
            "Readings and ten-day averages",
            ("Quantity", "Newest reading", "Window, MJD", "Average", "Scatter", "Coverage"),
            [_series_row(s, status) for s in status.series if s.key.quantity in _QUANTITIES],
        ),
        *clock_tables(status),
        Table(
            "Instruments, references and jobs",
            ("Name", "Kind", "State", "Last success", "Errors"),
            [_activity_row(status, activity) for activity in status.activities],
        ),
    ]


def _series_row(series: SeriesStatus, status: Status) -> list[str]:
    label, unit = _QUANTITIES[series.key.quantity]
    rebuilt = status.config.clock_is_steered and series.key.source == status.config.lab.master
    newest = "rebuilt from corrections" if rebuilt and unit == "ns" else "none"
    if series.newest is not None:
        newest = f"{series.newest:.3f} {unit}, {age_text(series.newest_ns, status.now_ns)}"
    row = [label.format(series.key.source), newest]
    if (average := series.average) is None:
        return [*row, "none yet", "", "", ""]
    return [
        *row,
        f"{average.start_mjd} to {average.start_mjd + WINDOW_DAYS}",
        f"{average.value:.2f} {unit}",
        "" if average.scatter is None else f"{average.scatter:.2f} {unit}",
        f"{100 * average.coverage:.0f} %",
    ]


def _activity_row(status: Status, activity: Activity) -> list[str]:
    state = "failing" if activity.failing else "ok" if activity.last_success_ns else "no news yet"
    if activity.kind in ("reference", "link"):
        newest_ns = status.newest_reference_ns[activity.name]
        newest = f"newest value MJD {mjd_of(newest_ns):g}" if newest_ns else "no value yet"
        state = f"{state}, {newest}"
    last = age_text(activity.last_success_ns, status.now_ns)
    return [activity.name, activity.kind, state, last, str(activity.error_count)]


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
    return Table("Proposals, in ns/day", ("Number", "Made", "State", "From", "Pull", "Hold"), rows)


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


def _shortened(detail: str) -> str:
    if len(detail) <= _LONGEST_DETAIL:
        return detail
    return f"{detail[:_LONGEST_DETAIL]}… (whole in `timesteer events --format csv`)"


def events_table(events: Sequence[Event]) -> Table:
    rows = [
        (instant_text(e.time_ns), e.actor, e.kind, str(e.proposal_id or ""), _shortened(e.detail))
        for e in events
    ]
    return Table("Events", ("When", "Who", "What", "Proposal", "Detail"), rows)
