"""Forecast UTC - UTC(lab), with its time interval error, and report steps in the references."""

from sqlalchemy import Connection

from timesteer.laboratory.context import Context
from timesteer.laboratory.course import NotYetError
from timesteer.laboratory.situation import read_situation
from timesteer.steering.actuation.events import Alarm
from timesteer.steering.actuation.state import Cause
from timesteer.steering.decision import outlook
from timesteer.steering.estimate import Estimate
from timesteer.steering.estimator import FEWEST_DATES
from timesteer.steering.explanation import step_text
from timesteer.steering.references import COMPARISON_MEMORY_DAYS, drifts
from timesteer.steering.situation import Situation
from timesteer.store import actuation, findings, models, progress
from timesteer.store.findings import Finding
from timesteer.store.models import StoredForecast

_SAME_STEP_DAYS = 7
_NEWS_DAYS = 75  # a step late in one Circular T shows only with the next
_ADVICE = (
    "If the reference is wrong, exclude its values. If the clock stepped, declare that with "
    "`timesteer clock-steps add`, or just resume: steering then follows the step."
)
_DRIFT_ADVICE = "against Circular T in four months. Check its calibration, or exclude it."


def run(context: Context) -> None:
    try:
        found, missing = _forecast(context), ""
    except NotYetError as error:
        found, missing = None, str(error)
    with context.database.write() as connection:
        if found:
            models.save_forecast(connection, found[0])
            _report_steps(context, connection, found[1], found[0].outlook.mjd - _NEWS_DAYS)
            findings.report(
                connection, context.stamp(), "reference_drift", found[2], COMPARISON_MEMORY_DAYS
            )
        progress.set_mark(connection, progress.NO_FORECAST, missing)
        progress.set_mark(connection, progress.DOUBTED, sorted(found[1].doubted) if found else [])


def _forecast(context: Context) -> tuple[StoredForecast, Estimate, list[Finding]]:
    issued_ns = context.time.now_ns()
    with context.database.read() as connection:
        situation = read_situation(context, connection)
    estimate = context.estimator.estimate(situation, context.settings)
    if estimate is None:
        measured = " that the counter has measured too" * (not context.config.master_is_unmeasured)
        raise NotYetError(f"an estimate needs reference values on {FEWEST_DATES} dates{measured}")
    expected = outlook(estimate, situation.course, context.settings.bound_ns)
    stored = StoredForecast(issued_ns, situation.rate_ns_per_day, expected, estimate.model())
    return stored, estimate, _drifts(situation, estimate)


def _drifts(situation: Situation, estimate: Estimate) -> list[Finding]:
    """Too slow to be set aside, and so followed in part. A step has its own report."""
    start_mjd = situation.mjd - COMPARISON_MEMORY_DAYS - _NEWS_DAYS
    if any(step.mjd >= start_mjd for step in estimate.steps):
        return []
    return [
        Finding(name, "drift", situation.mjd, f"{name} has moved by {ns:+.0f} ns {_DRIFT_ADVICE}")
        for name, ns in drifts(situation.references).items()
    ]


def _report_steps(
    context: Context, connection: Connection, estimate: Estimate, since_mjd: float
) -> None:
    """Where the cause cannot be told, hold and ask."""
    stamp = context.stamp()
    for step in estimate.steps:
        if step.mjd >= since_mjd:
            finding = Finding(step.reference, step.kind, step.mjd, step_text(step))
            is_new = findings.report(
                connection, stamp, "reference_step", [finding], _SAME_STEP_DAYS
            )
            if is_new and step.culprit == "unknown" and not context.config.observes:
                alarm = Alarm(Cause.REFERENCE, f"{finding.text} {_ADVICE}", again=True)
                actuation.feed(connection, stamp, alarm)
