"""Name the clock that has left its course, and hold when several have at once."""

import math
from collections import Counter
from contextlib import suppress

from sqlalchemy import Connection

from timesteer.daemon.jobs.counters import ADVICE
from timesteer.instants import day_of
from timesteer.laboratory.context import Context
from timesteer.laboratory.course import NotYetError, read_course
from timesteer.metrology.ensemble import Epoch
from timesteer.steering.actuation.events import Alarm
from timesteer.steering.actuation.state import Cause
from timesteer.store import actuation, ensemble, findings, progress
from timesteer.store.findings import Finding

_DAYS_REVIEWED = 10
_TEXTS = {
    "suspect": "has left the course that the others expect, and has no weight for now",
    "outlier": "had an outlier, and is back in the ensemble",
    "time step": "stepped in time, and is back in the ensemble",
    "rate step": "stepped in rate, and is back in the ensemble with its new rate",
    "noisier": "has become noisier, and is back in the ensemble with less weight",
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
    found = [
        _finding(epoch, name)
        for epoch in epochs
        for name, member in epoch.members.items()
        if member.fault == "suspect" or (member.fault and epoch.mjd <= today)
    ]
    news = findings.report(connection, context.stamp(), "clock_fault", found, same_days=0)
    together = Counter(each.mjd for each in found if each.kind == "suspect")
    if any(each.kind == "suspect" and together[each.mjd] > 1 for each in news):
        names = [f.source for f in found if f.kind == "suspect" and together[f.mjd] > 1]
        return f"{' and '.join(dict.fromkeys(names))} jumped together."
    return None


def _finding(epoch: Epoch, name: str) -> Finding:
    compared = [n for n, member in epoch.members.items() if member.use in ("used", "set aside")]
    kind, who = str(epoch.members[name].fault), name
    if len(compared) == 2:
        other = next(each for each in compared if each != name)
        who = f"{name} (or {other}: it takes a third clock to tell)"
    return Finding(name, kind, math.ceil(epoch.mjd), f"MJD {epoch.mjd:.2f}: {who} {_TEXTS[kind]}.")
