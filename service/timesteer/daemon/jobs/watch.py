"""Name the clock that has left its course, and hold where a measurement cannot be believed."""

import math
from collections import Counter

import numpy as np
from sqlalchemy import Connection

from timesteer.daemon import findings
from timesteer.daemon.context import Context
from timesteer.daemon.findings import Finding
from timesteer.daemon.present_ensemble import read_present
from timesteer.daemon.situation import SETTLING_NS, NotYetError, carried_to_now, read_course
from timesteer.instants import day_of
from timesteer.metrology.ensemble import Epoch
from timesteer.metrology.lines import median
from timesteer.steering.confirmation import Verdict
from timesteer.store import commands, ensemble, holds, progress, readings, time_steps
from timesteer.units import NS_PER_DAY

SUSPECTS_MARK = "suspects"
_PHASE_MARK = "master's channel"  # an instant, and UTC(lab) - master then
_READINGS, _DAYS_REVIEWED = 3, 10
_BORNE_OUT = (Verdict.CONFIRMED, Verdict.CONSISTENT)
_ADVICE = "Check the cables, exclude the bad span, and resume."
_TEXTS = {
    "suspect": "has left the course that the others expect, and has no weight for now",
    "outlier": "had an outlier, and is back in the ensemble",
    "time step": "stepped in time, and is back in the ensemble",
    "rate step": "stepped in rate, and is back in the ensemble with its new rate",
    "noisier": "has become noisier, and is back in the ensemble with less weight",
}


def run(context: Context) -> None:
    steers = context.config.steering.mode != "observe"
    with context.database.write() as connection:
        reasons = [_watch_clocks(context, connection)]
        if steers and not context.config.clock_is_steered:
            reasons.append(_watch_masters_channel(context, connection))
        if steers and any(reasons) and not holds.active(connection):
            holds.place(connection, context.stamp(), " ".join(filter(None, [*reasons, _ADVICE])))


def _watch_clocks(context: Context, connection: Connection) -> str | None:
    if len(context.config.ensemble_clocks) < 2:
        return None
    today = day_of(context.time.now_ns())
    epochs = ensemble.epochs(connection, today - _DAYS_REVIEWED, today)
    try:
        if trial := read_present(context, connection, read_course(context, connection)[0]).trial:
            epochs.append(trial)
    except NotYetError:
        pass
    members = epochs[-1].members if epochs else {}
    suspects = [name for name, member in members.items() if member.use == "set aside"]
    progress.set_mark(connection, SUSPECTS_MARK, suspects)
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


def _watch_masters_channel(context: Context, connection: Connection) -> str | None:
    """UTC(lab) - master holds nothing but the rates that were set. So it cannot jump."""
    now_ns, last = context.time.now_ns(), progress.mark(connection, _PHASE_MARK)
    start_ns = max(holds.last_cleared_ns(connection), time_steps.last_sent_ns(connection))
    days, phase_ns = readings.between(
        connection, context.master, start_ns + SETTLING_NS, now_ns, origin_ns=now_ns, most=_READINGS
    )
    if len(days) < _READINGS or commands.intended(connection) or context.host_date.fault():
        return None
    oldest_ns = now_ns + round(days[0] * NS_PER_DAY)
    known = last is not None and start_ns < last[0] <= now_ns
    since_ns = min(oldest_ns, last[0]) if known else oldest_ns
    if not (settings := commands.in_force_since(connection, since_ns)):
        return None
    phase = median(carried_to_now(days, phase_ns, settings, now_ns))
    progress.set_mark(connection, _PHASE_MARK, [now_ns, phase])
    if not known:
        return None
    then = np.array([(last[0] - now_ns) / NS_PER_DAY])
    jump_ns = phase - float(carried_to_now(then, np.array([last[1]]), settings, now_ns)[0])
    # A rate that the counter has yet to bear out may be wrong. That is for its own check to say.
    unproven = [abs(each.rate_ns_per_day) for each in settings if each.verdict not in _BORNE_OUT]
    doubt_ns = 2 * max(unproven, default=0.0) * (now_ns - since_ns) / NS_PER_DAY
    if abs(jump_ns) <= context.settings.limits.max_jump_ns + doubt_ns:
        return None
    return f"UTC(lab) - {context.master.source} jumped by {jump_ns:+.1f} ns, which was not ordered."
