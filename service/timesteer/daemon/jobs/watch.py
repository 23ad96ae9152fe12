"""Name the clock that has left its course, and hold when several have at once.

Also name the clock that is far from its type.
"""

import math
from collections import Counter
from contextlib import suppress

from sqlalchemy import Connection

from timesteer.daemon.jobs.counters import ADVICE
from timesteer.instants import date_text, day_of
from timesteer.laboratory.context import Context
from timesteer.laboratory.course import NotYetError, read_course
from timesteer.metrology.ensemble import Epoch, verdicts_of
from timesteer.metrology.ensemble.verdicts import misfit_text
from timesteer.steering.actuation.events import Alarm
from timesteer.steering.actuation.state import Cause
from timesteer.store import actuation, ensemble, findings, progress
from timesteer.store.findings import Finding

_DAYS_REVIEWED, _REMINDER_DAYS = 10, 60
_SUSPECT = "has left the course that the others expect, and has no weight for now"
_TEXTS = {
    "outlier": "had an outlier of {size} on {date}, and is back in the ensemble",
    "time step": "stepped in time by {size} on {date}, and is back in the ensemble",
    "rate step": "stepped in rate by {size} on {date}, and is back in the ensemble",
    "noisier": "became {size} noisier on {date}, and is back in the ensemble with less weight",
}


def run(context: Context) -> None:
    if len(context.config.ensemble_clocks) < 2:
        return
    today = day_of(context.time.now_ns())
    with context.database.read() as connection:
        epochs = ensemble.epochs(connection, today - _DAYS_REVIEWED, today)
        with suppress(NotYetError):
            course = read_course(context, connection)[0]
            if trial := context.present_ensemble.read(connection, course, afresh=True).trial:
                epochs.append(trial)
    with context.database.write() as connection:
        reason = _report(context, connection, epochs, today)
        if reason and not context.config.observes:
            alarm = Alarm(Cause.CLOCKS, f"{reason} {ADVICE}")
            actuation.feed(connection, context.stamp(), alarm)


def _report(
    context: Context, connection: Connection, epochs: list[Epoch], today: int
) -> str | None:
    """Returns why steering should hold, if it should."""
    members = epochs[-1].members if epochs else {}
    suspects = [name for name, member in members.items() if member.use == "set aside"]
    progress.set_mark(connection, progress.SUSPECTS, suspects)
    misfits = [
        # The clock is not the source, since its rank for master does not suffer.
        Finding(
            "ensemble", f"type of {name}", today, f"{misfit_text(name, ratio)}. Check its type."
        )
        for name, member in members.items()
        if (ratio := member.type_ratio)
    ]
    findings.report(connection, context.stamp(), "clock_type", misfits, _REMINDER_DAYS)
    found = [finding for epoch in epochs for finding in _findings(epoch, today)]
    news = findings.report(connection, context.stamp(), "clock_fault", found, same_days=0)
    together = Counter(each.mjd for each in found if each.kind == "suspect")
    if any(each.kind == "suspect" and together[each.mjd] > 1 for each in news):
        names = [f.source for f in found if f.kind == "suspect" and together[f.mjd] > 1]
        return f"{' and '.join(dict.fromkeys(names))} jumped together."
    return None


def _findings(epoch: Epoch, today: int) -> list[Finding]:
    """A trial epoch may name a suspect, but gives no verdict."""
    told = [
        (n, "suspect", _SUSPECT) for n, each in epoch.members.items() if each.fault == "suspect"
    ]
    for each in verdicts_of([epoch] if epoch.mjd <= today else []):
        date = date_text(each.mjd)
        told.append(
            (each.clock, each.fault, _TEXTS[each.fault].format(size=each.size_text, date=date))
        )
    return [
        Finding(
            name, kind, math.ceil(epoch.mjd), f"MJD {epoch.mjd:.2f}: {_who(epoch, name)} {text}."
        )
        for name, kind, text in told
    ]


def _who(epoch: Epoch, name: str) -> str:
    compared = [n for n, member in epoch.members.items() if member.use in ("used", "set aside")]
    if len(compared) != 2:
        return name
    other = next(each for each in compared if each != name)
    return f"{name} (or {other}: it takes a third clock to tell)"
