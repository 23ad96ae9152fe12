"""One value of UTC - UTC(lab) for each midnight, from the tracks within twelve hours of it."""

from dataclasses import astuple

from sqlalchemy import Connection

from timesteer.config.sections.references import CommonViewSection
from timesteer.instants import instant_of
from timesteer.laboratory.context import Context
from timesteer.metrology import common_view
from timesteer.metrology.common_view import HALF_DAY_NS, ChoiceError, DailyValue
from timesteer.operations.importing.sources import report_revision
from timesteer.steering.references import REFINEMENT_NS
from timesteer.store import import_records, progress, references, tracks

_DAYS_LOOKED_BACK = 3


def reduce_tracks(context: Context, name: str, section: CommonViewSection) -> list[str]:
    """Returns the problems. A day with one is tried again at each run."""
    now_ns, mark_name = context.time.now_ns(), f"common-view {name}"
    receivers = [section.local, section.remote] if section.remote else [section.local]
    setup = [*receivers, *section.selection, *astuple(section.filters), section.all_in_view]
    values: dict[int, tuple[float, float | None]] = {}
    problems = []
    with context.database.read() as connection:
        mark = progress.mark(connection, mark_name)
        if not mark or mark["setup"] != setup:
            mark = {"setup": setup, "track": 0, "days": []}
        days = {*mark["days"], *tracks.days_touched(connection, receivers, mark["track"])}
        undo_id = import_records.last_undo_id(connection)
        for record in import_records.undone(connection, mark.get("undo", 0)):
            undone = tracks.days_of(connection, receivers, record)
            days |= {day + later for day in undone for later in range(_DAYS_LOOKED_BACK + 1)}
        for mjd in sorted(day for day in days if instant_of(day) + HALF_DAY_NS <= now_ns):
            try:
                earlier = _earlier_ns(connection, name, mjd, values)
                value = _at_midnight(connection, section, instant_of(mjd), earlier)
            except ChoiceError as error:
                problems.append(f"references.{name}.{error.option}: {error}. Choose by this key.")
                break
            days.remove(mjd)
            if value:  # remote minus local stands for UTC - UTC(lab), before calibration and link
                values[instant_of(mjd)] = -value.offset_ns, value.sigma_ns
        last_id = tracks.last_id(connection)
        reached = {"setup": setup, "track": last_id, "days": sorted(days), "undo": undo_id}
    if reached != mark:
        with context.database.write() as connection:
            if import_records.last_undo_id(connection) != undo_id:
                return problems  # their tracks may be gone. That undo brings the next run about.
            moves_ns = references.append(connection, name, values, "tracks", now_ns).moves
            if moved := [at for at, ns in moves_ns.items() if abs(ns) > REFINEMENT_NS]:
                report_revision(connection, context.stamp(), "a late track", name, moved)
            progress.set_mark(connection, mark_name, reached)
    return problems


def _earlier_ns(
    connection: Connection, name: str, mjd: int, fresh: dict[int, tuple[float, float | None]]
) -> float | None:
    """Local minus remote on the newest of the few days before."""
    days = [instant_of(mjd - back) for back in range(1, _DAYS_LOOKED_BACK + 1)]
    known = references.since(connection, name, days[-1], days[0])
    known |= {day: fresh[day][0] for day in days if day in fresh}
    return -known[max(known)] if known else None


def _at_midnight(
    connection: Connection, section: CommonViewSection, midnight_ns: int, earlier_ns: float | None
) -> DailyValue | None:
    span = midnight_ns - HALF_DAY_NS, midnight_ns + HALF_DAY_NS - 1
    local = tracks.between(connection, section.local, *span)
    remote = tracks.between(connection, section.remote, *span) if section.remote else None
    both = common_view.chosen(
        local, remote, section.selection, (section.local, section.remote or "")
    )
    epochs = common_view.compare(*both, section.filters, all_in_view=section.all_in_view)
    if earlier_ns is not None:
        epochs = common_view.without_jumps(epochs, earlier_ns)
    return common_view.daily_value(epochs, midnight_ns)
